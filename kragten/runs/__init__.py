"""A day's run of a mass spectrometer: roles, cycles, blanks and quality control.

`run` reads it, `recipe` says where each input comes from, `reduction` works them out, and `as_samples` hands them on.
"""
