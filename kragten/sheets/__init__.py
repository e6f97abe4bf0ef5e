"""Private. Writes workbooks, and checks them against their models."""
