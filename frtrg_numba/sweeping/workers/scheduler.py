"""What a scheduler needs that runs in this process: open files, a protocol and a dashboard."""

import importlib.util
import sys
from contextlib import suppress
from typing import Any

import dask
from distributed import Security
from distributed.utils import format_dashboard_link

from ...core.errors import ClusterError, missing_package
from ...system.console import notify
from .source import LOOPBACK

_FILES_PER_WORKER = 5  # four connections were counted, and a local worker also has a pipe
_OTHER_FILES = 100
_PLENTY_OF_FILES = 2**16


def allow_open_files(workers: int = 0) -> None:
    """Raise the soft limit. A scheduler that cannot accept a connection would hang."""
    if sys.platform == "win32":
        return
    import resource

    needed = _FILES_PER_WORKER * workers + _OTHER_FILES
    soft, hard = (
        sys.maxsize if limit == resource.RLIM_INFINITY else limit
        for limit in resource.getrlimit(resource.RLIMIT_NOFILE)
    )
    for wanted in (needed, _PLENTY_OF_FILES):  # some systems refuse less than their hard limit
        if soft < (wanted := min(wanted, hard)):
            with suppress(ValueError, OSError):
                limits = wanted, resource.getrlimit(resource.RLIMIT_NOFILE)[1]
                resource.setrlimit(resource.RLIMIT_NOFILE, limits)
                soft = wanted
    if workers and soft < needed:
        raise ClusterError(
            f"{workers} workers need about {needed} open files in this process, but its limit is "
            f"{soft}. Have `ulimit -Hn` raised, or use at most "
            f"{max(1, (soft - _OTHER_FILES) // _FILES_PER_WORKER)} workers."
        )


def protocol() -> str:
    """TLS, if Dask's configuration requires it."""
    if not dask.config.get("distributed.comm.require-encryption"):
        return "tcp://"
    for role in ("scheduler", "worker", "client"):
        try:
            fault = "" if Security().get_connection_args(role)["ssl_context"] else "none is named"
        except (OSError, ValueError) as error:
            fault = str(error)
        if fault:
            raise ClusterError(
                f"Dask's configuration has require-encryption, but no usable certificate for the "
                f"{role}: {fault}. Name ca-file and {role}.cert under distributed.comm.tls, or "
                "turn require-encryption off."
            )
    return "tls://"


def dashboard_options(wanted: bool) -> dict[str, Any]:
    """Dask opens a port for HTTP even without a dashboard, by default to the whole network."""
    if wanted and not importlib.util.find_spec("bokeh"):
        raise ClusterError(missing_package("The dashboard", "bokeh"))
    return {"dashboard": wanted, "dashboard_address": f"{LOOPBACK}:0"}


def announce_dashboard(cluster: Any) -> None:
    port = cluster.scheduler.http_server.port
    notify(f"the dashboard is at {format_dashboard_link(LOOPBACK, port)} while the sweep runs.")
