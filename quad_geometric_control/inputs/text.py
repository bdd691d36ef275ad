"""The one place where a user's file becomes text."""

from __future__ import annotations

import codecs
import re
import stat
from pathlib import Path

from quad_geometric_control.errors import InputError

MAX_FILE_BYTES = 64 * 2**20

# The longer marks come first, since UTF-32's begins like UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL_CHARACTER = re.compile("[\x00-\x08\x0b\x0e-\x1f]")
_CODE_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)  # copied along from a README
# What editors, word processors and spreadsheets put in place of plain characters.
_PLAIN = (
    ("\r\r\n", "\n"),
    ("\r\n", "\n"),
    *((line_end, "\n") for line_end in "\r\x0c\x85\u2028\u2029"),
    *((space, " ") for space in "\xa0\u2009\u202f\u3000"),
    *((invisible, "") for invisible in "\ufeff\u200b\u200e\u200f"),
    ("\u2212", "-"),
)


def read_text(path: Path) -> str:
    """The file's text with Unix line ends, in whatever common encoding it was saved."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"is {'a folder' if path.is_dir() else 'not a regular file'}", str(path))
        if status.st_size > MAX_FILE_BYTES:
            cause = (
                f"the file has {status.st_size / 2**20:.1f} MiB, and may have {MAX_FILE_BYTES // 2**20} MiB"
            )
            raise InputError(cause, str(path))
        data = path.read_bytes()
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the file: {getattr(error, 'strerror', error)}", str(path)) from None

    text = _decoded(data, str(path)).rstrip("\x00\x1a")
    for fancy, plain in _PLAIN:
        text = text.replace(fancy, plain)
    if control := _CONTROL_CHARACTER.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError("not a text file; save it as CSV, YAML or JSON", f"{path}:{line}")
    return _CODE_FENCE.sub("", text) if "```" in text else text


def _decoded(data: bytes, place: str) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    even, odd = data[:200:2], data[1:200:2]
    if encoding is None and 2 * odd.count(0) > len(odd) > 2 * even.count(0):
        encoding = "utf-16-le"
    elif encoding is None and 2 * even.count(0) > len(even) > 2 * odd.count(0):
        encoding = "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"broken {encoding.upper()} text at byte {error.start}", place) from None
    # Numbers and keys are ASCII, so a wrong guess at a legacy code page can only garble a comment or a title.
    return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
