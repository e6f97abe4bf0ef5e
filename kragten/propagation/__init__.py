"""The three answers: analytic GUM and Kragten's differences in `linear`, and `monte_carlo`.

`evaluation` makes a `Budget` of them, with its coverage, statements and warnings.
"""
