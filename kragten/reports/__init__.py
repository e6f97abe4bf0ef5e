"""Results for people: terminal text, the audit's HTML page, annotated copies and plots."""
