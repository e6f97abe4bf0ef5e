"""Calibration curves as formulas: the fit, what is read off it, and its charts."""
