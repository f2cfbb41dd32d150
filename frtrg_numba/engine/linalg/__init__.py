"""Compiled linear algebra on complex matrices that share one flat work array.

A flow makes thousands of products of small matrices. Calling BLAS for each would cost more than
the product, so they are made here, inside one Numba kernel. A matrix is just a start and a row
stride in the array `work`, whose type, complex64 or complex128, sets the precision.

    simd                            vectors that fill one register of the CPU
    product                         the tiles of a product, and the loops around them
    elementwise, inverse, series    the other operations of a tape
    lanes                           products and sums for several flows side by side
    team                            threads that share one flow
    dense                           the same for ordinary NumPy arrays
    jit, cache, callback            how kernels are compiled, kept and called
"""
