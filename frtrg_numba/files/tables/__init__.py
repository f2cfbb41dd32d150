"""A table of numbers, and what its names and its header mean. It knows no format."""
