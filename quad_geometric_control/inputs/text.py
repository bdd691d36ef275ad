"""The one place where a user's file becomes text."""

from __future__ import annotations

from pathlib import Path

from quad_geometric_control.errors import InputError


def read_text(path: Path) -> str:
    """The file's text, with Unix line ends."""
    try:
        return path.read_text(encoding="utf-8-sig")
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}", str(path)) from None
    except UnicodeDecodeError:
        raise InputError("not UTF-8 text", str(path)) from None
