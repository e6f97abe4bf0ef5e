"""Measurement models: equations, input quantities, units, estimates from data, and the model file.

`file` reads a `Model`, `binding` puts the user's numbers in, and `Model.measurement` gives what propagation takes.
"""
