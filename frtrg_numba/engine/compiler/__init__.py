"""Traces equations on symbols into a tape of matrix operations, and integrates that tape.

To *trace* is to run ordinary Python code on symbols that record what is done to them. The stages,
from the equations to the numbers:

    stacks, symbols           the symbols, and the graph of operations that they record
    tape                      that graph in an order, with a slot of memory for each result
    program                   the tape for one matrix size, as tables of addresses
    workspace                 the memory of one integration, and where each variable is in it
    series_matrices           writes a start into that memory
    evaluate, dormand_prince  the kernels, which follow the tables
    lanes                     the same tape for many flows side by side

Nothing here knows the Kondo model. `system.py` is all that a set of equations has to provide.
"""
