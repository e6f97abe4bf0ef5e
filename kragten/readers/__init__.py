"""Private. Users' tables, workbooks and instrument exports."""
