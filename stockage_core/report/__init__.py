"""Pages, workbooks and terminal views."""
