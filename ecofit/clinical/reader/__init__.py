"""The steps of `read_psa`: name the columns, find the layout, read the cells, build series."""
