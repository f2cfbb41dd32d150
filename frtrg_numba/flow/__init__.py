"""The RG flow: equations, their compiled form, and the integrator. Energies in T_K'."""
