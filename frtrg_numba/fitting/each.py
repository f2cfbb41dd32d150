"""One fit for each file, or for each cut of a map."""

import inspect
import json
from collections.abc import Iterator
from dataclasses import fields
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from tqdm import tqdm

from ..core.arguments import whole
from ..core.array_arguments import count_of
from ..core.errors import FrtrgError, InputError, suggestion
from ..engine.linalg.jit import load_kernels
from ..files.choice.wishes import Wishes, wishes_of
from ..files.readers import read_cuts
from ..files.trace import Trace
from ..system.console import as_unicode
from ..system.disk import write_csv
from ..system.machine import available_cores
from ..system.processes import in_processes
from .api import fit, sources_of
from .model.quantities import with_error
from .model.request import choices_of
from .output.methods import theory_name
from .output.report import finite, kondo_rows

_READING = {"decimal", *(each.name for each in fields(Wishes))}
_FITTING = set(inspect.signature(fit).parameters) - {"traces", "progress"}
# These may have one entry for each fit.
_LISTS = ("frequency", "amplitudes", "temperature", "field")
_LONGEST_ITERATOR = 10**6  # so that an endless one is refused
_DIED = "Its process died, perhaps for lack of memory. Fit it alone, or with fewer workers."
_FEWEST_FOR_PROCESSES = 4  # fits; a new process takes as long to start as a few undriven ones
_SENTENCES = ("warnings", "assumed", "added")
_NOT_IN_A_CSV = ("correlations", "covariance", "errors", "methods")


class _Job(NamedTuple):
    source: int
    labels: dict[str, Any]
    traces: list[Trace] | FrtrgError


def fit_each(
    traces: Any,
    frequency: Any = None,
    *,
    workers: int | None = None,
    progress: bool = True,
    **options: Any,
) -> pd.DataFrame:
    """Make a separate fit of each file, and of each cut of a map, on all cores.

    A map against a gate voltage is cut along that, and any other axis that `fit` takes whole stays
    in each fit. Otherwise a map is cut along all its axes. `plot` draws the table.

    Args:
        traces (path, Trace, xarray or pandas object, or a list of them): What to fit.
        frequency (text or list of texts): As for `fit`.
        workers: The most processes; by default one for each core.
        progress: Whether to show the progress.
        **options: Those of `fit` and of `read_trace`. A list of frequencies, amplitudes,
            temperatures or fields has one entry for each file, or for each fit.

    Returns:
        A pandas table with a row for each fit. Its columns are "file", the map's axes as the file
        names them, "problem", and the keys of `FitResult.to_dict`. A value's standard error has its
        key with the ending "_error". "t_half_mk_shared_error" is the part of T*'s that comes from
        uncertain conditions. Where a fit failed, "problem" says why; otherwise it is empty.

    Raises:
        InputError: If an option is unknown or has the wrong form. A bad file only gets a "problem".

    Example:
        >>> table = fr.fit_each("examples/synthetic-gate-map.csv", temperature="50mK")
        >>> len(table), round(table["t_half_mk"].min(), -1)
        (9, np.float64(200.0))
    """
    options = {
        name: _reusable(value) for name, value in (options | {"frequency": frequency}).items()
    }
    for name in options.keys() - (valid := _READING | _FITTING):
        raise InputError(f"There is no option {name!r}. {suggestion(name, sorted(valid))}")
    reading = {name: options.pop(name) for name in _READING & options.keys()}
    wishes_of(**{name: value for name, value in reading.items() if name != "decimal"})
    choices_of(*map(options.get, ("fix", "bounds", "free", "per_trace")))
    count = available_cores() if workers is None else whole("workers", workers, 1)
    if not (sources := sources_of(traces)):
        raise InputError("Give at least one trace.")
    jobs = [job for number, each in enumerate(sources) for job in _jobs(number, each, reading)]
    tasks = [
        partial(_row, job.traces, _own(options, job, number, len(sources), len(jobs)))
        for number, job in enumerate(jobs)
    ]
    load_kernels()  # so that the workers find them compiled
    is_worth_it = len(jobs) >= _FEWEST_FOR_PROCESSES or workers
    results = in_processes(tasks, min(count, len(jobs)) if is_worth_it else 1, _failed(_DIED))
    by_number = dict(tqdm(results, total=len(jobs), unit=" fits", disable=not progress))
    rows = [by_number[number] for number in range(len(jobs))]
    labels, found = pd.DataFrame([job.labels for job in jobs]), pd.DataFrame(rows)
    # A file may call its axis by one of our keys.
    labels.columns = pd.Index([f"{n} (axis)" if n in found else n for n in labels.columns])
    return pd.concat([labels, found], axis=1)


def _reusable(option: Any) -> Any:
    """The first fit would use up an iterator."""
    return list(islice(option, _LONGEST_ITERATOR)) if isinstance(option, Iterator) else option


def _jobs(number: int, source: Any, reading: dict[str, Any]) -> Iterator[_Job]:
    if isinstance(source, Trace):
        yield _Job(number, {"file": source.name, **source._place}, [source])
        return
    name = as_unicode(
        source if isinstance(source, str | Path) else f"{type(source).__name__} {number + 1}"
    )
    try:
        yield from (
            _Job(number, {"file": name, **place}, cut)
            for place, cut in read_cuts(source, **reading)
        )
    except FrtrgError as error:
        yield _Job(number, {"file": name}, error)


def _own(
    options: dict[str, Any], job: _Job, number: int, sources: int, jobs: int
) -> dict[str, Any]:
    own = dict(options)
    for name in _LISTS:
        given: Any = options.get(name)
        if (count := count_of(given)) == 1:
            continue
        if count not in (sources, jobs):
            raise InputError(
                f"Give one value of {name}, or one for each of the {sources} files"
                + f", or for each of the {jobs} fits" * (jobs != sources)
                + f"; not {count}."
            )
        own[name] = [[*given][job.source if count == sources else number]]
    return own


def _row(traces: list[Trace] | FrtrgError, options: dict[str, Any]) -> dict[str, Any]:
    try:
        if isinstance(traces, FrtrgError):
            raise traces
        result = fit(traces, progress=False, **options)
    except (FrtrgError, ValueError, ArithmeticError, RuntimeError) as error:  # of degenerate data
        return _failed(as_unicode(error))
    report, row = result.to_dict(), dict[str, Any](problem="")
    errors = report["errors"] | {f"{each.name}_mk": each.error for each in kondo_rows(result)}
    for key, value in report.items():
        is_of_one_trace = isinstance(value, list) and len(value) == 1 and key not in _SENTENCES
        row[key] = value[0] if is_of_one_trace else value
        if key in errors:
            row[f"{key}_error"] = errors[key]
    if "t_k" in result.budget:
        share = result.budget["t_k"]["conditions"] / result.values["t_k"]
        row["t_half_mk_shared_error"] = share * report["t_half_mk"]
    return row


def _failed(problem: str) -> dict[str, Any]:
    return {"problem": problem, "t_k_uev": float("nan"), "t_k_uev_error": float("nan")}


def as_records(table: pd.DataFrame) -> list[dict[str, Any]]:
    return finite(table.to_dict("records"))


def as_lines(table: pd.DataFrame) -> Iterator[str]:
    """For the screen: where each fit is, its Kondo temperatures, and what is wrong with it."""
    labels = [*table.columns[: [*table.columns].index("problem")]]
    keys = ["t_k_uev", "t_half_mk", "t_wilson_mk", "g_factor", "v_osc_uv", "calibration"]
    keys = [key for key in keys if f"{key}_error" in table]
    rows, remarks = [["", *map(str, labels), *keys]], dict[str, list[int]]()
    for number, row in enumerate(as_records(table), start=1):
        places = [f"{x:.6g}" if isinstance(x := row[n], float) else str(x or "") for n in labels]
        values = ["" if row[k] is None else with_error(row[k], row[f"{k}_error"]) for k in keys]
        rows.append([str(number), *places, *values])
        said = (
            [f"No fit: {row['problem']}"]
            if row["problem"]
            else [*(f"Warning: {w}" for w in row["warnings"]), *row["assumed"]]
        )
        for text in said:
            remarks.setdefault(text, []).append(number)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for cells in rows:
        yield "  ".join(map(str.ljust, cells, widths)).rstrip()
    for text, numbers in remarks.items():
        yield f"Row {', '.join(map(str, numbers))}. {text}"
    if "scheme" in table:
        yield f"Theory: {'; '.join(map(theory_name, table['scheme'].dropna().unique()))}."


def save_table(table: pd.DataFrame, path: Path) -> None:
    def cell(value: Any) -> Any:
        if isinstance(value, list) and all(isinstance(each, str) for each in value):
            return " ".join(value)
        if isinstance(value, list | dict):
            return json.dumps(value)
        return None if pd.isna(value) else value

    shown = table.drop(columns=[*_NOT_IN_A_CSV], errors="ignore")
    write_csv(path, [*shown.columns], ([*map(cell, row)] for row in shown.itertuples(index=False)))
