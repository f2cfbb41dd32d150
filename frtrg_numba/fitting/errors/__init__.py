"""How far a fit can be trusted.

warnings, gate   reasons to doubt it
budget           the errors, by their source
profile          how far T_K can move, where its error is too large to be linear
misfit           which further terms the data ask for
linear           the fit near its minimum
noise            the noise's spectrum, from the residuals
"""
