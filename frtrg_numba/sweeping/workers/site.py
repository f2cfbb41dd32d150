"""Joins a [cluster] table with the jobqueue.yaml of the site.

dask-jobqueue reads that file only for the arguments that it is not given. So whatever we pass, a
list or a default of ours, would silently replace what the site's administrators have set.
"""

import math
import re
from typing import Any

import dask
from dask.utils import parse_bytes
from pydantic import ValidationError

from ...core.errors import ClusterError
from ...system.console import notify
from .queue_table import Queue

_SETTINGS = ("cores", "memory", "walltime", "interface")  # for the others we have no default
# Each with its former name, which dask-jobqueue still reads.
_LISTS = {
    "job_script_prologue": "env_extra",
    "worker_extra_args": "extra",
    "job_extra_directives": "job_extra",
    "job_directives_skip": "header_skip",
}
# How Slurm's and PBS's directives set what a table can state.
_DIRECTIVES = {
    "cores": r"(-c|--cpus-per-task)[\s=]*\d|-l\s*(select|nodes|ncpus)=",
    "memory": r"--mem(-per-cpu)?[\s=]|-l\s*mem=",
    "walltime": r"(-t|--time)[\s=]*\d|-l\s*walltime=",
    "queue": r"-p\s*[^\W\d]|--partition[\s=]",
    "account": r"-A|--account[\s=]",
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


def _overrules(directive: str, stated: set[str]) -> bool:
    """Whether a site's directive asks for something that the table states. It would come later."""
    if found := next(
        (name for name in stated if re.match(_DIRECTIVES[name], directive.strip())), None
    ):
        notify(f"left out {directive!r} of jobqueue.yaml, since [cluster] gives the {found}.")
    return bool(found)


def _requests(queue: Queue, site: dict[str, Any], own: set[str]) -> dict[str, Any]:
    """The arguments by which dask-jobqueue asks for resources, whatever the workers then use."""
    megabytes = math.ceil(parse_bytes(queue.memory) / 2**20)
    if queue.kind == "slurm":
        asked = {"cores": ("job_cpu", queue.cores), "memory": ("job_mem", f"{megabytes}M")}
        return {key: value for key, value in map(asked.__getitem__, own) if key in site}
    if not (spec := str(site.get("resource_spec", ""))):
        return {}
    is_torque = "nodes=" in spec
    for name, key, value in (
        ("cores", "ppn" if is_torque else "ncpus", queue.cores),
        ("memory", "mem", f"{megabytes}mb"),
    ):
        if name in own:
            spec, count = re.subn(rf"\b{key}=\w+", f"{key}={value}", spec)
            if not count:
                part = f"{',' if is_torque and key == 'mem' else ':'}{key}={value}"
                spec, count = re.subn(r"\b(select|nodes)=[^,\s]*", rf"\g<0>{part}", spec)
            spec += f",{key}={value}" * (not count)
    return {"resource_spec": spec}


def on_this_site(queue: Queue) -> Queue:
    """The site's settings fill in what the table leaves open, and its lists come first."""
    site = _site_settings(queue.options.get("config_name", queue.kind))
    options = {name: x for name, x in queue.options.items() if name not in _LISTS.values()}
    stated = {name for name in _DIRECTIVES if name in {*queue.model_fields_set, *options}}
    site["job_extra_directives"] = [
        line for line in _entries(site, "job_extra_directives") if not _overrules(line, stated)
    ]
    site.pop("job_extra", None)
    options |= {name: _entries(site, name) + _entries(queue.options, name) for name in _LISTS}
    for folder in filter(site.get, ("log_directory", "shared_temp_directory")):
        options.setdefault(folder, site[folder])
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
    # What the site asks for suits its own cores and memory, and no others.
    own = {name for name in ("cores", "memory") if name in stated or name not in site}
    joined.options = _requests(joined, site, own) | options
    if "processes" not in options and site.get("processes", joined.cores) != joined.cores:
        notify(
            f"a job gets a worker process for each of its {joined.cores} cores, and not the "
            f"{site['processes']} of jobqueue.yaml, since the threads of a process would take "
            "turns. To insist, set processes in the options of [cluster]."
        )
    return joined
