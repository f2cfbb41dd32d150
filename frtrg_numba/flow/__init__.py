"""The physics. Energies are in T_K'.

variables                what flows
equations, thermal       how it flows
field_variables          what flows in a magnetic field
field_equations          how it flows there
polarisation             the observables there
joins                    the products of vertices that both sets of equations are made of
equilibrium, deviation   the reference that is subtracted, and what is left to integrate
expansion, start         the high energies as a series, and the start of the matrices from it
problem, run             one flow, from its settings to the observables
together                 many flows side by side
tunnelling               the cheap model behind the solver's forecast
"""
