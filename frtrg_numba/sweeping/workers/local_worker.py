"""A worker process of a local cluster. It ends with the process that started it."""

import asyncio
import gc
import json
import logging
import os
import pkgutil
import sys
import threading
import time
from contextlib import suppress

import psutil


def _follow(parent: int) -> None:
    """This polls, since on Windows imports hang while a thread waits on standard input."""
    with suppress(psutil.Error):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(0)


async def _work(name: str, folder: str, preload: str) -> None:
    import dask
    from distributed import Security, Worker

    from . import LOOPBACK
    from .source import CALM

    pkgutil.resolve_name(preload)()
    dask.config.set(CALM)
    gc.freeze()
    gc.enable()
    if not (line := sys.stdin.readline()):
        return
    scheduler, tls = json.loads(line)
    files = {
        "tls_ca_file": tls["ca_file"],
        "tls_worker_cert": tls["cert"],
        "tls_worker_key": tls["key"],
    }
    async with Worker(
        scheduler,
        security=Security(require_encryption=True, **files),
        name=name,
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
    parent, *arguments = sys.argv[1:]
    threading.Thread(target=_follow, args=(int(parent),), daemon=True).start()
    asyncio.run(_work(*arguments))


if __name__ == "__main__":
    main()
