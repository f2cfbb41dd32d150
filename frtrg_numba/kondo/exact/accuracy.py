"""How far each theory is from the truth. Every message takes its figures from here.

The tests check the flow's figures against the table, and `make nrg-errors` measures the table's.
"""

TABLE_ERROR = 0.003  # in g, whose peak is 1
# The most by which the G(V) of "nlo" lies above the exact one, in the tunnelling limit.
FLOW_EXCESS = {"cold": 0.05, "warm": 0.12, "field": 0.34}
