"""Chance runs of a model, many at a time.

Start with `runner`. It has `tasks` list what a run does, and `batches` perform that on a `batch`.
What happens at an instant is in `instants`, with drawn `counts`. A stretch between two instants is
crossed by `flow`, `diffusion` or `gillespie`. A diffusion uses the Brownian `bridge`. Its steps are
shortened where its `forcing` is quick, and `step_size` finds how often to halve them all.
"""
