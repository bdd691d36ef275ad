"""PX4's flat messages packed straight to CDR, which is several times quicker than through message objects."""

from __future__ import annotations

import struct
import sys
from collections.abc import Mapping
from typing import Any

_HEADER = bytes([0, sys.byteorder == "little", 0, 0])
_CODES = {
    "boolean": "?",
    "int8": "b",
    "uint8": "B",
    "int16": "h",
    "uint16": "H",
    "int32": "i",
    "uint32": "I",
    "int64": "q",
    "uint64": "Q",
    "float": "f",
    "double": "d",
}


class FlatMessage:
    """A message of numbers and fixed arrays, from each field's name and IDL type. All starts at zero."""

    def __init__(self, fields: Mapping[str, str]) -> None:
        self._places: dict[str, tuple[struct.Struct, int]] = {}
        size = 0
        for name, kind in fields.items():
            base, _, count = kind.rstrip("]").partition("[")
            size += -size % struct.calcsize(f"={_CODES[base]}")
            layout = struct.Struct(f"={count}{_CODES[base]}")
            self._places[name] = layout, len(_HEADER) + size
            size += layout.size
        self._data = bytearray(_HEADER + bytes(size + -size % 4))

    def pack(self, values: Mapping[str, Any]) -> bytes:
        """The message with these values, where an array is a list. Other fields stay as they were."""
        for name, value in values.items():
            layout, offset = self._places[name]
            layout.pack_into(self._data, offset, *(value if isinstance(value, list) else [value]))
        return bytes(self._data)
