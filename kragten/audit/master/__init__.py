"""Filled copies compared with their validated master. This needs no budget to be understood.

`alignment` finds each cell's counterpart, `formulas` and `constants` what differs there, and `effects` what that does
to the results that `validated` names. `comparison` does this for one copy, and `review` for a folder.
"""
