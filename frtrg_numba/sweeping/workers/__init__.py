"""Where Dask workers come from: local processes, a scheduler, or a batch queue."""
