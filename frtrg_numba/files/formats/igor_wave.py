"""What Igor's two formats share: waves, whose axes are a start and a step."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..tables.headings import Meaning
from ..tables.table import Table, numbers, with_unit


class Scale(NamedTuple):
    start: float = 0.0
    step: float = 1.0
    unit: str = ""


@dataclass
class Wave:
    name: str
    values: NDArray
    unit: str = ""
    scales: dict[int, Scale] = field(default_factory=dict)  # by axis
    note: str = ""


def tables_of(path: str, format: str, waves: list[Wave]) -> list[Table]:
    """Waves of the same shape and scales are the columns of one table."""
    groups: dict[tuple, list[Wave]] = {}
    for wave in (wave for wave in waves if wave.values.size):
        scales = tuple(wave.scales.get(axis, Scale()) for axis in range(wave.values.ndim))
        groups.setdefault((wave.values.shape, scales), []).append(wave)
    tables = []
    for (shape, scales), group in groups.items():
        columns = []
        for name, index, scale in zip("xyzt", np.indices(shape), scales, strict=False):
            if (is_set := scale != Scale()) or len(shape) > 1:
                with np.errstate(all="ignore"):
                    axis = scale.start + scale.step * index.ravel()
                meaning = None if scale.unit else Meaning.UNKNOWN if is_set else Meaning.INDEX
                columns.append(
                    numbers(with_unit(name, scale.unit), axis, swept=True, meaning=meaning)
                )
        columns += [numbers(with_unit(wave.name, wave.unit), wave.values.ravel()) for wave in group]
        notes = [line for wave in group for line in wave.note.splitlines()]
        tables.append(Table(path, format, columns, notes, title=", ".join(w.name for w in group)))
    return tables
