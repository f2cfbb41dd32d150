"""Keeps Dask usable in a forked child, such as a worker of `multiprocessing`.

A child inherits Dask's thread pools, but not their threads, so whatever is given to them waits for
ever. Zarr and fsspec renew their own.
"""

import os
import sys
import threading


def _renew_thread_pools() -> None:
    if utilities := sys.modules.get("distributed.utils"):
        vars(utilities)["_offload_executor"] = utilities.ThreadPoolExecutor(1, "Dask-Offload")
    if threaded := sys.modules.get("dask.threaded"):
        threaded.pools.clear()
        vars(threaded).update(default_pool=None, pools_lock=threading.Lock())


def survive_forks() -> None:
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=_renew_thread_pools)
