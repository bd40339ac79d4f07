"""The PC-PU engine: arrays in, arrays out."""
