"""The workbooks that carry the worksheet functions."""
