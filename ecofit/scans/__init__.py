"""Scenarios, grids of fates, scan files and the surfaces rebuilt from them."""
