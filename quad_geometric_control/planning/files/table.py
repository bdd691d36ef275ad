"""Delimited text, however it was saved, as a table whose rows know their lines."""

from __future__ import annotations

import csv
import math
import re
import reprlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from quad_geometric_control.errors import InputError
from quad_geometric_control.model.vectors import Array
from quad_geometric_control.planning.steps import MAX_POINTS

MAX_LINE_LENGTH = 100_000
_DELIMITERS = (",", ";", "\t", "|", " ")
_COMMENTS = ("#", "%", "//")
_NUMBER = re.compile(r"[-+]?(([0-9]+([.,][0-9]*)?|[.,][0-9]+)(e[-+]?[0-9]+)?|nan|inf)", re.IGNORECASE)
_SPACED_UNIT = re.compile(r"\s+(?=[\[(])")
_TITLE_LINES = 200  # how far down the header may be
_SAMPLE_LINES = 20


@dataclass(frozen=True, eq=False)
class Table:
    """Rows of text. Empty cells at the end of a row are dropped."""

    source: str
    header: list[str] | None
    header_line: int
    rows: list[list[str]]
    lines: list[int]

    @property
    def width(self) -> int:
        return len(self.header or self.rows[0])

    def place(self, row: Any) -> str:
        """``file:line`` of a row."""
        return f"{self.source}:{self.lines[row]}"

    def cells(self, column: int) -> list[str]:
        return [row[column] if column < len(row) else "" for row in self.rows]

    def numbers(self, column: int, name: str) -> Array:
        """A column's finite numbers, with a decimal point or a decimal comma. `name` is for errors."""
        cells = self.cells(column)
        text = "\n".join(cells)
        if "," in text and "." in text:
            row = max(next(i for i, cell in enumerate(cells) if mark in cell) for mark in ",.")
            cause = (
                f"{name} mixes decimal points and commas, as in {reprlib.repr(cells[row])}; "
                "use one, without thousands separators"
            )
            raise InputError(cause, self.place(row))
        values = np.array([_number(cell) for cell in cells])
        for row in np.flatnonzero(~np.isfinite(values))[:1]:
            cause = f"must be a finite number, got {reprlib.repr(cells[row])}" if cells[row] else "is missing"
            raise InputError(f"{name} {cause}", self.place(row))
        return values

    def only(self, rows: Sequence[int]) -> Table:
        """The table with only some of its rows."""
        return Table(
            self.source,
            self.header,
            self.header_line,
            [self.rows[i] for i in rows],
            [self.lines[i] for i in rows],
        )


def parse_table(text: str, source: str, is_header: Callable[[list[str]], bool]) -> Table:
    """The table in `text`, below any title. `is_header` says whether cells name the needed columns."""
    if text.count("\n") > 3 * MAX_POINTS:
        raise InputError(f"more than {MAX_POINTS:,} rows", source)
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;|"')]
    if len(lines) > MAX_POINTS + _TITLE_LINES:
        raise InputError(f"more than {MAX_POINTS:,} rows", source)
    for number, line in lines:
        if len(line) > MAX_LINE_LENGTH:
            raise InputError(f"the line is longer than {MAX_LINE_LENGTH:,} characters", f"{source}:{number}")
    sample = [line for _, line in lines if not _is_comment(line)][-_SAMPLE_LINES:]
    delimiter = max(_DELIMITERS, key=lambda mark: sum(_numeric(_split(line, mark)) for line in sample))

    header, header_line, first = _find_header(lines[:_TITLE_LINES], delimiter, is_header)
    numbered = [(number, _split(line, delimiter)) for number, line in lines[first:] if not _is_comment(line)]
    if header and numbered and not _numeric(numbered[0][1]) and len(numbered) > 1:
        header_line, cells = numbered.pop(0)  # It may be a broken row, so an unknown unit must point here.
        units = [unit.strip("[]()-") for unit in cells] + [""] * len(header)
        header = [_with_unit(name, unit) for name, unit in zip(header, units, strict=False)]
    numbered = [(number, cells) for number, cells in numbered if cells and cells != header]
    if not numbered:
        raise InputError("expected a mission or rows of numbers, but the file has neither", source)
    table = Table(
        source, header, header_line, [cells for _, cells in numbered], [number for number, _ in numbered]
    )
    if header is None:
        margin = min(next(i for i, cell in enumerate(row) if cell) for row in table.rows)
        for row in table.rows if margin else ():
            del row[:margin]
    width = table.width
    for index, row in enumerate(table.rows):
        if len(row) > width:
            like = "the header" if header else "the first row"
            raise InputError(f"{len(row)} values, but {like} has {width}", table.place(index))
    return table


def _find_header(
    lines: list[tuple[int, str]], delimiter: str, is_header: Callable[[list[str]], bool]
) -> tuple[list[str] | None, int, int]:
    """The header, its line, and the index of the line after it or, without one, of the first row."""
    rows = [_split(line.lstrip("#%/ ") if _is_comment(line) else line, delimiter) for _, line in lines]
    comments = [_is_comment(line) for _, line in lines]
    numeric = [0 if comment else _numeric(cells) for cells, comment in zip(rows, comments, strict=True)]
    first_full = next(
        (i for i, count in enumerate(numeric) if count >= 3 and count == sum(map(bool, rows[i]))), len(rows)
    )
    for index in reversed(range(first_full)):
        # A header in a comment is often typed by hand, with another delimiter than the rows.
        others = [_split(lines[index][1].lstrip("#%/ "), mark) for mark in _DELIMITERS]
        for cells in (rows[index], *others):
            if is_header(cells):
                return cells, lines[index][0], index + 1
    # Only a line with hardly a number in it is a title; any other is a row, and its faults are reported.
    first = next((i for i, count in enumerate(numeric) if count >= 2 or 0 < count == len(rows[i])), len(rows))
    if 0 < first < len(rows) and not comments[first - 1] and len(rows[first - 1]) >= max(len(rows[first]), 3):
        if not numeric[first - 1]:
            return rows[first - 1], lines[first - 1][0], first
        if delimiter != " ":
            first -= 1
    return None, 0, first


def _split(line: str, delimiter: str) -> list[str]:
    if " #" in line:
        line = line[: line.index(" #")] if '"' not in line else line
    if delimiter == " ":
        cells = [cell.strip("\"'").rstrip(",;") for cell in _SPACED_UNIT.sub("", line).split()]
    elif '"' in line:
        cells = [
            cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        ]
    else:
        cells = [cell.strip(" \t'") for cell in line.rstrip(" \t,;").split(delimiter)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _with_unit(name: str, unit: str) -> str:
    """A column's name with the unit from the row below the header."""
    return name if not unit or name.endswith((f"[{unit}]", f"({unit})", f"_{unit}")) else f"{name} [{unit}]"


def _is_comment(line: str) -> bool:
    start = line.lstrip(' \t"')
    # A spreadsheet writes its errors as #N/A or #REF!, and such a row must not vanish.
    return start.startswith(_COMMENTS) and not re.match(r"#(N/A|[A-Z/0]+[!?])", start)


def _numeric(cells: list[str]) -> int:
    return sum(1 for cell in cells if _NUMBER.fullmatch(cell))


def _number(cell: str) -> float:
    try:
        return math.nan if "_" in cell else float(cell.replace(",", "."))
    except ValueError:
        return math.nan
