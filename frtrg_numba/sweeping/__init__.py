"""Many points: which to solve, in what order, and how they reach the workers and the store."""
