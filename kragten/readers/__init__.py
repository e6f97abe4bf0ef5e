"""What users bring: tables of inputs, data, samples and cycles, instrument exports, and workbooks.

`sources` leads from a job's arguments to its model with the user's numbers.
"""
