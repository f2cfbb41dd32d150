"""One RG flow of either theory, at given numerical settings.

problem            what goes in and what comes out
deviation          what is integrated: the difference from equilibrium, less its symmetries
expansion, start   the high energies as a series, and the start of the matrices from it
gate_expansion     that series under a shaken gate
run                the integration of one flow, and of many side by side
"""
