"""The numerical renormalization group program that computes the table of exact line shapes.

chain        the lead, as a row of sites
isospin      the symmetry that keeps the matrices small
shells       the energies and states, one site after another
spectrum     the spectral function, as discrete lines
runs         all fields and shifts, on all cores
broadening   from the lines to g(V)
tabulate     the grid and the table
errors       the table's own error
flow         a second table, of the flow that the first one corrects
"""
