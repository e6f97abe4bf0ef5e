"""Private. Measurement models: equations, input quantities, estimates from data, the model file."""
