"""A worker process of a local cluster. It lives exactly as long as its standard input is open."""

import asyncio
import gc
import logging
import os
import sys
import threading

from .dask_settings import CALM, LOOPBACK


def _exit_with_parent() -> None:
    sys.stdin.read()
    os._exit(0)


async def _work(folder: str) -> None:
    import dask
    from distributed import Worker

    from ..linalg.jit import load_kernels
    from ..solver import point  # noqa: F401  (declares the kernels)

    load_kernels()
    if not (scheduler := sys.stdin.readline().strip()):
        return  # the sweep has ended already
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    dask.config.set(CALM)
    gc.freeze()
    gc.enable()
    async with Worker(
        scheduler,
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
    asyncio.run(_work(sys.argv[1]))


if __name__ == "__main__":
    main()
