"""All the physics. Energies are in T_K'.

theory                   what the rest of the package needs of a theory, and which one applies
zero_field, in_field     the two theories: their variables, equations and read-out
declarations, joins      the terms in which both declare their variables and write their equations
equilibrium, thermal     the flow without a drive in closed form, and the averages at T > 0
gate                     the equilibrium of each instant, if a gate shakes T_K
flow                     one RG flow of either theory, from its start to the observables
scales                   a rough model of the Kondo peak
forecast, bias_scale     what follows from it for the solver's settings, and for interpolation
photons                  what a drive makes of an undriven curve, in a tunnel junction
exact                    the exact line shape, and the correction of the flow by it
"""
