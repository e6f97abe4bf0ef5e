"""What every part shares: refusals, findings, progress, plain text, and reading and writing files."""
