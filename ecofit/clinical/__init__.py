"""PSA series, curves, kinetics and recurrence rules."""
