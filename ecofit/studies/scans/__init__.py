"""The fate of every cell of a grid.

Start with `run`. After the `checks`, it poses the scenario's `question` and cuts the grid into
`chunks`, which go to local `workers` and their `processes` or to a `cluster`, and are saved in a
`checkpoint` under a `lock`. `crosscheck` samples the cells for an `audit`, and `tallies` advises on
states that only count. `dataset` labels the results, and `files` writes and reads them.
"""
