"""The exact line shape of the tunnelling limit, as a table from the program in `nrg/`."""
