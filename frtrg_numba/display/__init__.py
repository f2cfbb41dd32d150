"""A sweep as a picture or as a file."""
