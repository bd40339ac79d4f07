"""Who takes the steps along a trajectory. No solver judges a fate.

`dispatch` sends maps and seasons to `timed`, and plain flows to `solve`, which runs either solver
on the arrays that `cells` sets out. `lsoda` drives SciPy's solver, with `lsoda_callbacks`. `batch`
drives the compiled one, whose method is in `dop853`. Both ask `windows` whether a step has passed
over a switch. `time_course` keeps the whole of one trajectory, and `plain_run` integrates for
audits.

Fits and `chance` runs use `lockstep`, which changes between `dop853`, with its `tableau`, and the
stiff method in `extrapolation`.
"""
