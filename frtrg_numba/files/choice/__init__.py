"""From tables and the user's options to the columns and rows of a trace or a map."""
