"""The template calibration: standards, and many samples that are read off their curve."""
