"""The theory against measured traces.

api, each, haldane   `fit`; a fit for each file or cut; and T_K against the gate voltage
course               one fit from its table to its record: search, add what the data ask for, judge
output               the record of a fit, as numbers, words, a figure and a file
errors               the noise, the misfit, the errors and the warnings
search               starting values, least squares and spikes
model                the terms, the data, and the signal that the theory predicts
"""
