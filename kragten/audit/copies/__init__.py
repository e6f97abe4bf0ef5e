"""Evidence from copies: a cell that differs from those that it was filled with, or copied from."""
