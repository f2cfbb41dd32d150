"""The store on disk: its format, and how it is created, locked, written, checked and read."""
