"""Where Dask workers come from: local processes, a scheduler, or a batch queue."""

LOOPBACK = "127.0.0.1"
OF_DASKS_LIMIT = 0.7  # Dask pauses a worker at 0.8 of its memory limit, and kills it at 0.95
