"""CSV files and spreadsheets as people save them.

Start with `sources`, which reads a `text` file or a `workbook` into a `sheet` of bare cells.
`header` finds the `table` in it, and `numbers` and `dates` read whole columns. On these stand three
readers: `points` for scattered samples, `counts` for the data of a fit, and `series` for a driver's
file. `writing` keeps users' text harmless in the files that ecofit writes.
"""
