"""A worker process of a local cluster. It lives exactly as long as its standard input is open."""

import asyncio
import logging
import os
import sys
import threading

import dask
from distributed import Worker

from ..linalg.jit import load_kernels
from ..solver import point  # noqa: F401  (declares the kernels)


def _exit_with_parent() -> None:
    sys.stdin.read()
    os._exit(0)


async def _work(scheduler: str, folder: str) -> None:
    async with Worker(
        scheduler,
        nthreads=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        memory_limit=0,
        local_directory=folder,
    ) as worker:
        await worker.finished()


def main() -> None:
    scheduler = sys.stdin.readline().strip()
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    logging.disable(logging.CRITICAL)  # the driver reports what matters
    load_kernels()
    with dask.config.set({"distributed.worker.profile.enabled": False}):
        asyncio.run(_work(scheduler, sys.argv[1]))


if __name__ == "__main__":
    main()
