"""A model that someone is still typing: the keys of a model file, with text for its figures. Start at `filled`."""
