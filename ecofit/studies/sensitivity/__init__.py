"""How today's fate responds to each parameter.

Start with `analysis`, which gathers the rest, and whose notes are in `analysis_notes`.
`elasticities` are those of the `equilibrium`, and `long_run` has those of a cycle's means.
`thresholds` puts bifurcations into words, and `sobol` shares out the variance over the scan's
ranges. `growth` takes their place for a projection matrix.
`step_fates` finds the cycle of a map or a seasonal model, and `timing` words the part of time.

`diagram` is the whole picture along one parameter, worded by `diagram_points` and `diagram_notes`.
"""
