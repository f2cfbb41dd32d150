"""Compiled linear algebra on complex matrices that share one flat work array."""
