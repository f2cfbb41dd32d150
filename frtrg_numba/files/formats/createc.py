"""Createc .VERT: a block of parameters, a line that describes the columns, and rows of counts."""

import re

from ...core.errors import InputError
from ..tables.headings import Meaning
from ..tables.table import Column, Table
from .rows import Source, strict_rows

_CHANNELS = {  # by bit of the mask
    1: ("I", Meaning.CURRENT),
    2: ("dI/dV", Meaning.LOCK_IN),
    4: ("d2I/dV2", Meaning.DERIVATIVE),
    **{8 << n: (f"ADC{n}", Meaning.CHANNEL) for n in range(4)},
    1024: ("di_q", Meaning.PHASE),
    2048: ("di2_q", Meaning.PHASE),
    4096: ("DAC0", Meaning.CHANNEL),
}
_OUTPUTS = [("Bias (mV)", Meaning.BIAS), ("z", Meaning.POSITION)]
_COUNTS = re.compile(
    r"\s*(\d{1,9})\s+-?\d+\s+-?\d+\s+(\d{1,9})(?:\s+\S+\s+\S+\s+(\d)(?:\s.*)?|(?:\s+\S+){0,2}\s*)"
)


def recognises(raw: bytes) -> bool:
    return raw.startswith((b"[ParVERT", b"[Paramco", b"[Parameter]\r\n"))


def read(source: Source, raw: bytes) -> list[Table]:
    if not raw.startswith(b"[ParVERT"):
        raise InputError(f"{source.path} is a Createc image. Give a spectrum, which ends in .VERT.")
    lines = [line.strip("\r\0") for line in raw.decode("cp1252", "replace").split("\n")]
    at = next((i for i, line in enumerate(lines[:-1]) if line.strip() == "DATA"), None)
    if at is None or not (counts := _COUNTS.fullmatch(lines[at + 1])):
        raise InputError(f"{source.path} is cut or damaged before its data. Copy the file again.")
    source = source.of_lines(lines)
    header = {
        key.split("/")[0].strip(): value.strip()
        for key, _, value in (line.partition("=") for line in lines[:at])
    }
    points, mask, outputs = int(counts[1]), int(counts[2]), int(counts[3] or 2)
    further = [(f"output {n + 1}", Meaning.CHANNEL) for n in range(2, outputs)]
    bits = [1 << n for n in range(mask.bit_length()) if mask >> n & 1]
    channels = [_CHANNELS.get(bit, (f"channel {bit}", Meaning.CHANNEL)) for bit in bits]
    kinds = [("index", Meaning.INDEX), *_OUTPUTS[:outputs], *further, *channels]
    rows = strict_rows(source, lines, at + 2, len(kinds), None)
    if not points or len(rows) % points or (lines[-1] and not lines[-1].endswith("\t")):
        raise InputError(
            f"{source.path} is cut: it announces {points} points a sweep, and line "
            f"{rows.lines[-1]} ends it after {len(rows)}. Copy the file again."
        )
    columns = rows.columns([name for name, _ in kinds], range(len(kinds)))
    for column, (_, meaning) in zip(columns, kinds, strict=True):
        column.meaning, column.swept = meaning, meaning is Meaning.BIAS
        if meaning is Meaning.CURRENT:
            _to_amperes(column, header)
        elif meaning in (Meaning.LOCK_IN, Meaning.CHANNEL, Meaning.DERIVATIVE, Meaning.PHASE):
            column.name += " (a.u.)"
    # Its temperatures depend on the wiring, and LockinAmpl does not say whether it is rms.
    known = source.path, "Createc", columns, (), rows.lines
    return [Table(*known, account=source.account, is_from_stm=True)]


def _to_amperes(column: Column, header: dict[str, str]) -> None:
    bits = re.fullmatch(r"(\d\d)bit", header.get("DAC-Type", ""))
    gain, counts = re.fullmatch(r"\d\d?", header.get("Vertmangain", "")), column.read
    if bits and gain and counts:
        amperes = 20 / 2 ** int(bits[1]) / 10 ** int(gain[0])
        column.name, column.read = "I (A)", lambda: amperes * counts()
    else:
        column.name = "I (a.u.)"
