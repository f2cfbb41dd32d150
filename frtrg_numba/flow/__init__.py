"""The physics: the RG equations, equilibrium and the initial conditions. Energies in T_K'."""
