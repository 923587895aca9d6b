"""Any text file, spreadsheet or DataFrame as a checked table."""
