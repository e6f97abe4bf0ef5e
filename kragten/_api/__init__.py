"""The jobs, for Python and for the command line. Each imports what only it needs, so that a budget starts fast."""
