"""Private. A budget for each of many samples."""
