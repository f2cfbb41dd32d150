"""What a fit takes the data to be.

table        builds the table of parameters from a request
residuals    the model minus the data, and its derivatives
signal       from the theory's peak to the numbers in a file
terms        one object for each thing that a fit can know or find
theory, peak  the peak
sweeps       the points of the traces, with their weights
request      the arguments of `fit`
quantities   numbers with units and uncertainties
data         the sweeps with their table
"""
