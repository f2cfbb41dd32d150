"""A Dask cluster that the user runs."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from distributed import Client

from ..errors import ClusterError
from .source import Workers, quiet_dask

_CONNECT_SECONDS = 10


class _RemoteClient(Client):
    def __del__(self) -> None:
        """After some failures to connect, Dask's own would hang, and then print a traceback."""


@contextmanager
def remote(address: str) -> Iterator[Workers]:
    with quiet_dask():
        try:
            client = _RemoteClient(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise ClusterError(
                f"Cannot reach a Dask scheduler at {address}: {error}. Check the address, and "
                "that `dask scheduler` runs there."
            ) from error
        with client:
            yield Workers(client)


@contextmanager
def given(client: Any) -> Iterator[Workers]:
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
    yield Workers(client)
