"""Tables of floats with a row per step, whose columns are declared by a named tuple."""

from __future__ import annotations

import operator
import typing
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from quad_geometric_control.model.vectors import Array

Row = TypeVar("Row")
Table = NDArray[Any]  # a structured array: ``table["position"]``


class RowLayout(Generic[Row]):
    """Converts between a plain 2-D array of rows, a structured table, and the named tuple of one row."""

    def __init__(self, kind: type[Row]) -> None:
        widths = {name: len(typing.get_args(hint)) for name, hint in typing.get_type_hints(kind).items()}
        self.dtype = np.dtype([(name, "f8", (width,) if width else ()) for name, width in widths.items()])
        # Travels with the rows, so that a log can be read without this declaration.
        self.label = ",".join(f"{name}:{width or 1}" for name, width in widths.items())
        self.width = 0
        columns: list[int | slice] = []
        for width in widths.values():
            columns.append(slice(self.width, self.width + width) if width else self.width)
            self.width += width or 1
        self._kind, self._split = kind, operator.itemgetter(*columns)

    def empty(self, count: int) -> Array:
        """`count` rows of zeros."""
        return np.zeros((count, self.width))

    def table(self, rows: Array) -> Table:
        """A view of `rows` with named columns."""
        return rows.reshape(-1).view(self.dtype)

    def last(self, rows: Array) -> Row:
        return self._kind(*self._split(tuple(rows[-1].tolist())))
