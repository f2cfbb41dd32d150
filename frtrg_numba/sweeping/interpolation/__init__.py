"""Sweeps that solve some points and interpolate the rest; see docs/algorithms.md."""
