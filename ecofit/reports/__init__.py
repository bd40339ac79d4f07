"""Results as sentences and as HTML pages.

`findings` and `regime_counts` make the sentences that the terminal and the pages share. Start with
`page`, which fills a template from `templates/`. `scan` and `psa` gather what their pages show,
with `diagram` and `psa_table` for a section each. `pointer` lets the scan's page tell which cell is
pointed at. `fit` and `risk` write the pages of those commands, and `fit_text` a fit's sentences.
"""
