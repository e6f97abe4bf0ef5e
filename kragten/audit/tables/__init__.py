"""Kragten tables: finding one behind a root, and the rules for its columns, diagonal and sum."""
