"""Integrates many flows of one tape and one size together, a flow in each lane of a SIMD vector.

A single small matrix fills the CPU's vectors badly, and its inverses, sums and transposes hardly
at all. With a flow in each lane, every operation fills them (`linalg/lanes.py`). Then it also pays
to leave out single elements and terms that cannot matter.

    tiling         which elements and terms are computed, as tables
    instructions   the two instructions, a sum and a product, and the tables that hold them
    translation    a tape as such instructions
    assembly       a whole flow: its start, that tape, and the Dormand-Prince steps
    machine        the kernel that follows the instructions, and its inputs and outputs
"""
