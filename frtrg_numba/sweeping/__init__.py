"""Many points: grids, stores, Dask and clusters."""
