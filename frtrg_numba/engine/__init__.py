"""Integrates any system of matrix equations, and knows no physics.

`compiler` turns the equations into tables, and `linalg` has the compiled routines that they name.
"""
