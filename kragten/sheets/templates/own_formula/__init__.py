"""The template kragten: Kragten's sheet for a formula that the user types and fills right."""
