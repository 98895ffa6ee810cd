"""Tables as people save them: CSV in any dialect, xlsx, and JSON rows."""
