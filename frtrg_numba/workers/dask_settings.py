"""What our schedulers and local workers have in common."""

LOOPBACK = "127.0.0.1"

# By default Dask wakes each process dozens of times a second, on the cores that the solver needs.
CALM = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.client.scheduler-info-interval": "10s",
    "distributed.scheduler.worker-ttl": "2 minutes",  # then a frozen worker's tasks go to others
}
