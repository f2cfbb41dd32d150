"""A worker process of a local cluster. It lives exactly as long as its standard input is open."""

import asyncio
import gc
import logging
import os
import sys
import threading
from queue import SimpleQueue

from .dask_settings import CALM, LOOPBACK


def _follow_parent(addresses: SimpleQueue[str]) -> None:
    """Pass on the scheduler's address, and exit when the parent does."""
    for line in sys.stdin:
        addresses.put(line.strip())
    os._exit(0)


async def _work(folder: str, addresses: SimpleQueue[str]) -> None:
    import dask
    from distributed import Worker

    from ..linalg.jit import load_kernels
    from ..solver import point  # noqa: F401  (declares the kernels)

    load_kernels()
    dask.config.set(CALM)
    gc.freeze()
    gc.enable()
    async with Worker(
        addresses.get(),
        nthreads=1,
        host=LOOPBACK,
        dashboard_address=f"{LOOPBACK}:0",
        memory_limit=0,
        local_directory=folder,
    ) as worker:
        await worker.finished()


def main() -> None:
    gc.disable()  # searching the libraries for garbage would be a quarter of the start
    logging.disable(logging.CRITICAL)  # the driver reports what matters
    addresses: SimpleQueue[str] = SimpleQueue()
    threading.Thread(target=_follow_parent, args=(addresses,), daemon=True).start()
    asyncio.run(_work(sys.argv[1], addresses))


if __name__ == "__main__":
    main()
