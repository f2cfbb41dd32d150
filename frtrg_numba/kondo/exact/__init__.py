"""The scheme "nrg". Its tables come from the program in `nrg/`.

table          the undriven curves of the tunnelling limit, exact and by the flow
line_shape     those at one temperature and field, also beyond the tables
continuation   a curve at complex biases
correction     the scheme's formula
"""
