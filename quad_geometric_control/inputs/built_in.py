"""Finding the vehicles and missions that ship with the package."""

from __future__ import annotations

import functools
import os
from pathlib import Path

from quad_geometric_control.errors import InputError
from quad_geometric_control.inputs.fields import unknown


@functools.cache
def config_folder() -> Path:
    """The shipped ``config`` folder: in the checkout, or in the ``share`` of a pip or colcon install."""
    package = Path(__file__).parents[1]
    checkout = package.resolve().parent / "config"
    installed = [prefix / "share" / package.name / "config" for prefix in package.parents]
    for folder in [checkout, *installed]:
        if (folder / "vehicles" / "paper.yaml").is_file():
            return folder
    raise InputError("the built-in vehicles and missions are missing; install the package again")


def built_in_names(kind: str) -> list[str]:
    """The names of the built-in files of a kind, ``vehicle`` or ``mission``."""
    return sorted(path.stem for path in (config_folder() / f"{kind}s").glob("*.yaml"))


def locate(kind: str, name_or_path: str | os.PathLike[str], folder: Path = Path()) -> Path:
    """The file of a built-in name, or else the path, taken relative to `folder`."""
    name = os.fspath(name_or_path)
    if name in built_in_names(kind):
        return config_folder() / f"{kind}s" / f"{name}.yaml"
    path = folder / os.path.expanduser(name)  # noqa: PTH111 (Path.expanduser raises on an unknown user)
    if path.suffix or os.sep in name or os.path.isfile(path):  # noqa: PTH113 (nor does this raise)
        return path
    raise unknown(kind, name, built_in_names(kind))
