"""A budget for each of many samples, all evaluated together as arrays."""
