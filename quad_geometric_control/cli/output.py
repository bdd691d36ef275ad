"""What commands print and write."""

from __future__ import annotations

import argparse
import json
import math
import os
import sys
from pathlib import Path
from typing import Any

INTERRUPTED = 130  # the exit status after Ctrl-C


def add_json_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object; all else goes to stderr")


def say(text: str) -> None:
    """Print something that is not the result."""
    print(text, file=sys.stderr, flush=True)


def warn_of_compiling() -> None:
    from quad_geometric_control.compilation import is_first_run  # Numba is slow to import.

    if is_first_run():
        say("Compiling, this once; it can take half a minute.")


def print_result(arguments: argparse.Namespace, result: dict[str, Any], text: str) -> None:
    """Print `text`, or with ``--json`` the `result`, in which numbers that are not finite become null."""
    if arguments.json:
        say(text)
    print(json.dumps(_finite(result)) if arguments.json else text)


def output_file(name: str) -> Path:
    """An argument type: a file that can be written, found out before the work rather than after it."""
    path = Path(name)
    if path.is_dir():
        raise argparse.ArgumentTypeError(f"{name} is a folder, not a file")
    if not path.parent.is_dir():
        raise argparse.ArgumentTypeError(f"{name}: the folder {path.parent} does not exist")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise argparse.ArgumentTypeError(f"{name} cannot be written")
    return path


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
