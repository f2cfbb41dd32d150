"""Who may use a scheduler that we start.

Whoever reaches a scheduler can run code on its workers, and even loopback is open to every account
of a machine. So each connection must show a certificate.
"""

import importlib.util
from pathlib import Path
from typing import Any

import dask
from distributed import Security
from distributed.utils import format_dashboard_link

from ...core.errors import ClusterError, missing_package
from ...system.console import notify
from . import LOOPBACK

_ROLES = ("scheduler", "worker", "client")
# Dask opens a port for HTTP even without a dashboard. A site may add pages that steer the workers.
_PAGES_OF_A_DASHBOARD = ["distributed.http.scheduler.info", "distributed.http.statics"]


def security_in(folder: str) -> Security:
    """The certificates of Dask's configuration; or else a new key, in a folder of ours alone."""
    if not (fault := _fault_of_the_configuration()):
        return Security(require_encryption=True)
    if dask.config.get("distributed.comm.require-encryption"):
        raise ClusterError(
            f"Dask's configuration has require-encryption, but no usable certificate for the "
            f"{fault}. Name ca-file and each role's cert under distributed.comm.tls, or turn "
            "require-encryption off, so that the sweep makes its own."
        )
    made, path = Security.temporary(), Path(folder, "key.pem")
    path.touch(0o600, exist_ok=False)
    path.write_text(made.tls_worker_key + made.tls_worker_cert, encoding="ascii")
    names = ["ca_file", *(f"{role}_{part}" for role in _ROLES for part in ("cert", "key"))]
    return Security(require_encryption=True, **{f"tls_{name}": str(path) for name in names})


def _fault_of_the_configuration() -> str:
    for role in _ROLES:
        try:
            if not Security().get_connection_args(role)["ssl_context"]:
                return f"{role}: none is named"
        except (OSError, ValueError) as error:
            return f"{role}: {error}"
    return ""


def web_pages(dashboard: bool) -> Any:
    """A context in which a new scheduler serves only pages that show something."""
    routes = _PAGES_OF_A_DASHBOARD if dashboard else []
    return dask.config.set({"distributed.scheduler.http.routes": routes})


def dashboard_options(wanted: bool) -> dict[str, Any]:
    """By default, the port for HTTP is open to the whole network."""
    if wanted and not importlib.util.find_spec("bokeh"):
        raise ClusterError(missing_package("The dashboard", "bokeh"))
    return {"dashboard": wanted, "dashboard_address": f"{LOOPBACK}:0", "jupyter": False}


def announce_dashboard(cluster: Any) -> None:
    # Its page "hardware" would have each worker run benchmarks of the disk and the network.
    cluster.scheduler.benchmark_hardware = _no_benchmarks
    port = cluster.scheduler.http_server.port
    notify(f"the dashboard is at {format_dashboard_link(LOOPBACK, port)} while the sweep runs.")


async def _no_benchmarks() -> dict[str, dict]:
    return {"disk": {}, "memory": {}, "network": {}}
