"""Nanonis .dat: lines of key and value, [DATA], a line of names, and rows."""

import re

from ...core.errors import InputError
from ..tables import field
from ..tables.headings import Meaning
from ..tables.table import Table
from .rows import Source, data_line, shortfall, strict_rows


def recognises(lines: list[str]) -> bool:
    if (at := data_line(lines)) is None:
        return lines[0].lower().startswith("experiment\tbias spectroscopy")
    return "\t" in lines[0] and ("\t" in "".join(lines[at + 1 : at + 3]) or len(lines) < at + 4)


def read(source: Source, lines: list[str]) -> list[Table]:
    at = data_line(lines)
    named = next((i for i in range((at or len(lines)) + 1, len(lines)) if lines[i].strip()), None)
    if at is None or named is None:
        raise InputError(f"{source.path} is cut off before its [DATA]. Copy the file again.")
    pairs = (line.split("\t")[:2] for line in lines[:at] if "\t" in line)
    header = {key.strip(): value.strip() for key, value in pairs}
    names = [name.strip() for name in lines[named].rstrip().split("\t")]
    rows = strict_rows(source, lines, named + 1, len(names))
    columns = rows.columns(names)
    for column in columns:
        column.swept = column is columns[0]
        # Which demodulator follows the first harmonic is a setting.
        found = re.match(r"LI Demod (\d) X", column.name)
        if found and (harmonic := header.get(f"Lock-in>Harmonic D{found[1]}")):
            column.meaning = Meaning.LOCK_IN if harmonic == "1" else Meaning.DERIVATIVE
    notes = shortfall(source, rows, lines, header.get("Bias Spectroscopy>Num Pixel", ""))
    known = source.path, "Nanonis", columns, _facts(header), rows.lines
    return [Table(*known, notes=notes, is_from_stm=True)]


def _facts(header: dict[str, str]) -> list[str]:
    facts = [
        f"Temperature = {value} K"
        for key, value in header.items()
        if key.endswith("(K)")
        and not re.search(r"set\s*point|limit|rate|max|min", key, re.IGNORECASE)
    ]
    for key, value in header.items():
        if found := re.fullmatch(r"(.*)\((\w+)\)", key):
            facts += field.as_header_line(found[1], value, found[2])
    on_the_bias = header.get("Lock-in>Modulated signal") == "Bias (V)"
    if header.get("Lock-in>Lock-in status") == "ON" and on_the_bias:
        facts.append(f"Modulation = {header.get('Lock-in>Amplitude')} V peak")
    return facts
