"""Joins a [cluster] table with the jobqueue.yaml of the site.

dask-jobqueue reads that file only for the arguments that it is not given. So whatever we pass, a
list or a default of ours, would silently replace what the site's administrators have set.
"""

from typing import Any

import dask
from pydantic import ValidationError

from ..console import notify
from ..errors import ClusterError
from .queue_table import Queue

_SETTINGS = ("cores", "memory", "walltime", "interface")  # for the others we have no default
# Each with its former name, which dask-jobqueue still reads.
_LISTS = {
    "job_script_prologue": "env_extra",
    "worker_extra_args": "extra",
    "job_extra_directives": "job_extra",
    "job_directives_skip": "header_skip",
}


def _site_settings(section: str) -> dict[str, Any]:
    """Without the defaults of dask-jobqueue itself."""

    def read(config: Any) -> dict[str, Any]:
        found = dask.config.get(f"jobqueue.{section}", None, config) or {}
        return {key.replace("-", "_"): value for key, value in found.items() if value is not None}

    defaults, in_files = read(dask.config.merge(*dask.config.defaults)), read(dask.config.collect())
    return {
        key: value
        for key, value in read(dask.config.config).items()
        if key in in_files or value != defaults.get(key)
    }


def _entries(settings: dict[str, Any], name: str) -> list[str]:
    found = settings.get(name) or settings.get(_LISTS[name]) or []
    return [str(entry) for entry in (found if isinstance(found, list | tuple) else [found])]


def on_this_site(queue: Queue) -> Queue:
    """The site's settings fill in what the table leaves open, and its lists come first."""
    site = _site_settings(queue.options.get("config_name", queue.kind))
    options = {name: x for name, x in queue.options.items() if name not in _LISTS.values()}
    options |= {name: _entries(site, name) + _entries(queue.options, name) for name in _LISTS}
    options["scheduler_options"] = {
        name.replace("-", "_"): value
        for settings in (site, queue.options)
        for name, value in settings.get("scheduler_options", {}).items()
    }
    table = {name: site[name] for name in _SETTINGS if name in site.keys() - queue.model_fields_set}
    table |= {name: options.pop(name) for name in _SETTINGS if name in options}
    try:
        checked = Queue(kind=queue.kind, **table).model_dump(include=set(table))
    except ValidationError as error:
        name, fault = error.errors()[0]["loc"][0], error.errors()[0]["msg"]
        raise ClusterError(
            f"{name} = {table[str(name)]!r}, from jobqueue.yaml or from options, cannot be used: "
            f"{fault}. Set {name} in [cluster]."
        ) from error
    joined = queue.model_copy(update=checked | {"options": options})
    if "processes" not in options and site.get("processes", joined.cores) != joined.cores:
        notify(
            f"a job gets a worker process for each of its {joined.cores} cores, and not the "
            f"{site['processes']} of jobqueue.yaml, since the threads of a process would take "
            "turns. To insist, set processes in the options of [cluster]."
        )
    return joined
