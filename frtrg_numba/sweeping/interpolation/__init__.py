"""Sweeps that solve some points and interpolate the rest. docs/interpolation.md has the method."""
