"""Fits the theory to measured traces."""
