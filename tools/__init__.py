"""Scripts for maintainers. Run them from the checkout, as python -m tools.NAME."""
