"""Private. The three answers: analytic GUM, Kragten's differences and Monte Carlo."""
