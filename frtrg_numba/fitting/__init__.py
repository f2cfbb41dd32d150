"""The theory against measured traces.

api, each                `fit`, and a fit for each file or cut
parameters, data         the table of parameters, and the sweeps that use it
conditions               how it was measured, as rows of that table
requests, quantities     what is fixed, free or bounded; numbers with units and uncertainties
signal                   from the theory's peak to the numbers in a file
theory                   the peak
first_guess              starting values, from a cheap stand-in for the theory
gate_guess, gate_quality  the same for a shaken gate, and what the data cannot say of it
search, least_squares    the best minimum
spikes, noise, misfit    what the residuals hold
uncertainty, quality     the errors, their budget, and the other warnings
result, report, methods  the outcome, as numbers and in words
picture, saving          the same as a figure, and as a file
older_fits               the curves of a file that an older release saved
haldane                  T_K against the gate voltage
"""
