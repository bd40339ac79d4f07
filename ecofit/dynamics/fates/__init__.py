"""The compiled part of a scan: the rules that decide a fate, and the fast stepper.

Nothing here knows a model. Rates come from generated kernels, called by address, so this code is
compiled once for all models. A solver appends steps to a track and calls `verdict.review`.
"""
