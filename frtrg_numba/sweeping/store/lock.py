"""One writer at a time, on any file system.

The system's lock answers at once, but network file systems may lack it, or keep it to one node. So
the writer also holds a lease: a file that it keeps fresh, and that others take once it goes stale.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import SoftFileLease

from ...core.errors import StoreError
from ...system.console import notify
from ...system.disk import system_lock
from .folder import storing

LEASE_SECONDS = 12.0


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def _take(lease: SoftFileLease, path: Path) -> None:
    with suppress(TimeoutError):
        lease.acquire(timeout=0.2)  # enough if its holder ran on this machine, and has died
        return
    notify(f"{path} is locked; waiting {LEASE_SECONDS:.0f} s to see whether its writer lives.")
    lease.acquire(timeout=LEASE_SECONDS + 2, poll_interval=0.25)


@contextmanager
def locked(path: Path) -> Iterator[Callable[[], None]]:
    """Yields a check to make before each write, since a suspended writer may lose its lease."""
    lock_file = path.with_name(path.name + ".lock")
    lease = SoftFileLease(
        path.with_name(path.name + ".lease"),
        lease_duration=LEASE_SECONDS,
        heartbeat_interval=LEASE_SECONDS / 6,
    )

    def check() -> None:
        if not lease.is_lock_held_by_us:
            raise StoreError(
                f"This sweep has lost its lock on {path}: another took over while it stood still, "
                f"or {lease.lock_file} was deleted. Run the same command again to resume."
            )

    with ExitStack() as stack:
        with storing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            try:
                if lock := system_lock(lock_file):
                    stack.callback(_remove, lock_file)  # Windows allows it only after the release
                    stack.callback(lock.release)
                else:
                    _remove(lock_file)
                _take(lease, path)
            except TimeoutError:
                raise StoreError(
                    f"Another sweep is writing {path} and holds its lock. Wait for it, stop it, "
                    "or choose another path."
                ) from None
        stack.callback(lease.release)
        yield check
