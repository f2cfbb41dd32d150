"""One point, to a tolerance."""
