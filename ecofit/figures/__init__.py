"""Matplotlib figures, one file for each kind.

Start with `style`, the colours and sizes that all share; `labels` and `fonts` serve all too.
`surface` draws a map, or hands over to `relief` or `curve`. `landmarks` and `outlines` find what is
marked on those three and on `regimes`, and `cliffs` where they jump. `terrain` is a relief's mesh.
`diagram`, `elasticities` and `time_course` stand alone, and `points` maps a survey on `point_axes`.
`fit` and `fit_checks` show a fit to counts, and `risk` and `risk_surface` the chance runs.
For PSA, `psa_files` lists the figures and `psa_style` holds what they share.
"""
