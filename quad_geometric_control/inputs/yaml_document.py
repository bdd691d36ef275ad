"""YAML whose mappings remember their lines, so that an error can name its place."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import yaml

from quad_geometric_control.errors import InputError
from quad_geometric_control.inputs.text import read_text


class Mapping(dict[Any, Any]):
    """A YAML mapping that knows where each key was written."""

    source: str
    lines: dict[Any, int]

    def place(self, key: Any) -> str:
        """``file:line`` of `key`."""
        return f"{self.source}:{self.lines[key]}"


def read_yaml(path: Path) -> Any:
    """The document in a file."""
    return parse_yaml(read_text(path), str(path))


def parse_yaml(text: str, source: str) -> Any:
    """The document in `text`; `source` names it in errors."""

    class Loader(yaml.SafeLoader):
        pass

    def construct_mapping(loader: Loader, node: yaml.MappingNode) -> Mapping:
        mapping = Mapping(loader.construct_mapping(node, deep=True))
        mapping.source = source
        mapping.lines = {loader.construct_object(key): key.start_mark.line + 1 for key, _ in node.value}
        return mapping

    Loader.add_constructor(yaml.resolver.BaseResolver.DEFAULT_MAPPING_TAG, construct_mapping)
    try:
        return yaml.load(text, Loader)
    except yaml.YAMLError as error:
        raise InputError(f"not valid YAML: {error}", source) from None
