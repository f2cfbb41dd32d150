"""A Dask cluster that the user runs."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from distributed import Client

from ...core.errors import ClusterError
from ...system.console import notify
from .source import DASK_REFUSALS, Workers, allow_open_files, quiet_dask

_CONNECT_SECONDS = 10


class _RemoteClient(Client):
    def __del__(self) -> None:
        """After some failures to connect, Dask's own would hang, and then print a traceback."""


@contextmanager
def remote(address: str, dashboard: bool = False) -> Iterator[Workers]:
    with quiet_dask():
        try:
            client = _RemoteClient(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except DASK_REFUSALS as error:
            raise ClusterError(
                f"Cannot reach a Dask scheduler at {address}: {error}. Check the address, and "
                "that `dask scheduler` runs there."
            ) from error
        with client, given(client, dashboard) as workers:
            yield workers


@contextmanager
def given(client: Any, dashboard: bool = False) -> Iterator[Workers]:
    if not isinstance(client, Client):
        raise ClusterError(
            f"client must be a dask.distributed.Client or an address, not {client!r}."
        )
    if client.asynchronous:
        raise ClusterError(
            "A sweep waits for its results, so it cannot use an asynchronous Client. Make one "
            "without asynchronous=True, or give the scheduler's address and run the sweep in a "
            "thread, as with asyncio.to_thread."
        )
    if client.status != "running":
        raise ClusterError(f"This Client is {client.status}. Connect a new one.")
    client.loop.add_callback((alive := threading.Event()).set)
    if not alive.wait(_CONNECT_SECONDS):
        raise ClusterError(
            "This Client does not respond, as happens to one that a forked process has inherited. "
            "Connect a new one in this process, or give the scheduler's address."
        )
    if client.cluster:  # then its scheduler may run in this process
        allow_open_files()
    if dashboard:
        notify(f"if this cluster was started with a dashboard, that is at {client.dashboard_link}.")
    yield Workers(client)
