"""Files: tables, firm and panel files, and saved results."""
