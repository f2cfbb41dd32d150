"""Finds the parameters that fit best.

minima        from the starting values to the best minimum
first_guess   starting values, from a `scan` with a cheap stand-in for the theory
centres       where the resonance may lie
best_line     the heights and the background in one trial of the scan
gate_guess    the same for a shaken gate
spikes        single points that lie far off
minimiser     least squares within bounds
columns       the linear algebra of a fit, in which each trace has few of the parameters
"""
