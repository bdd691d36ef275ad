"""A ROS 2 bag in one MCAP file, which outlasts a kill and never raises on a full disk. Needs no ROS."""

from __future__ import annotations

import contextlib
import functools
import importlib.util
import os
import pickle
import tempfile
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from quad_geometric_control import __version__
from quad_geometric_control.errors import InputError

FLUSH_PERIOD = 0.5  # s of log time that a kill can lose
_LIBRARIES = ("mcap", "rosbags")
_FOREVER = {"sec": 9223372036, "nsec": 854775807}


class Channel(NamedTuple):
    """A topic in a bag."""

    name: str
    kind: str
    latched: bool = False


def require_bag_libraries() -> None:
    """Refuse to go on without the libraries that logs need, which ``rosdep`` does not install."""
    if missing := [name for name in _LIBRARIES if importlib.util.find_spec(name) is None]:
        raise InputError(f"logs need a library that is missing: pip install {' '.join(missing)}")


def check_new_log(path: Path, overwrite: bool) -> None:
    """Refuse a log that cannot or must not be written, without touching it."""
    require_bag_libraries()
    if path.suffix != ".mcap":
        raise InputError("a log's name must end in .mcap", str(path))
    if path.is_dir():
        raise InputError("is a folder, not a file", str(path))
    if not path.parent.is_dir():
        raise InputError(f"the folder {path.parent} does not exist", str(path))
    if os.path.lexists(path) and not overwrite:
        cause = "exists; choose another name, or replace it with --overwrite (overwrite:=true in ROS)"
        raise InputError(cause, str(path))
    if not all(os.access(each, os.W_OK) for each in (path, path.parent) if each.exists()):
        raise InputError("cannot be written", str(path))


@functools.cache
def message_types() -> Any:
    """The standard messages' definitions and CDR codecs. Those that we log are alike from Humble on."""
    require_bag_libraries()
    from rosbags.typesys import Stores, get_typestore

    return get_typestore(Stores.ROS2_HUMBLE)


class BagWriter:
    """Writes until the disk refuses; then it calls `on_failure` once, and drops all that follows."""

    def __init__(
        self,
        path: Path,
        metadata: dict[str, dict[str, str]],
        *,
        overwrite: bool,
        on_failure: Callable[[str], None],
    ) -> None:
        check_new_log(path, overwrite)
        from mcap.writer import Writer

        self.failed = False
        self._path, self._on_failure = path, on_failure
        self._schemas: dict[str, int] = {}
        self._channels: dict[Channel, int] = {}
        self._writer: Any = None
        self._flush_at_ns = 0
        self._files = contextlib.ExitStack()
        self._syncing: threading.Thread | None = None
        try:
            self._file = self._files.enter_context(path.open("wb" if overwrite else "xb"))
            self._writer = Writer(self._file)
            # The library keeps a list with an entry per chunk until the end, and has no option against that.
            # It goes beside the log, since a vehicle's /tmp may be memory, or read-only.
            spool = self._files.enter_context(tempfile.TemporaryFile(dir=path.parent))  # noqa: SIM115
            vars(self._writer)["_Writer__chunk_indices"] = _ListOnDisk(spool)
            self._writer.start(profile="ros2", library=f"quad_geometric_control {__version__}")
            for name, fields in metadata.items():
                self._writer.add_metadata(name, fields)
        except FileExistsError:
            raise InputError("has just been made by another program", str(path)) from None
        except OSError as error:
            self._fail(error)
        self.flush()

    def write(self, channel: Channel, t_ns: int, data: bytes) -> None:
        """Add a message, as CDR, at the log time `t_ns`."""
        if self.failed:
            return
        try:
            number = self._channels.get(channel) or self._register(channel)
            self._writer.add_message(number, t_ns, data, t_ns)
        except OSError as error:
            self._fail(error)
        if t_ns >= self._flush_at_ns:
            self._flush_at_ns = t_ns + round(FLUSH_PERIOD * 1e9)
            self.flush()

    def flush(self) -> None:
        """Hand all that was written to the operating system, where a kill cannot lose it."""
        self._attempt(lambda: self._writer.flush())

    def sync(self) -> None:
        """Flush, and start storing it against a loss of power. A slow card holds nothing up."""
        self.flush()
        if not self.failed and not (self._syncing and self._syncing.is_alive()):
            self._syncing = threading.Thread(target=_store, args=(self._file.fileno(),), daemon=True)
            self._syncing.start()

    def close(self) -> None:
        """Add the index, which other tools need."""
        self._attempt(lambda: self._writer.finish())
        self._attempt(self._files.close)

    def _register(self, channel: Channel) -> int:
        types, kind = message_types(), channel.kind
        if kind not in self._schemas:
            definition = types.generate_msgdef(kind, ros_version=2)[0]
            self._schemas[kind] = self._writer.register_schema(kind, "ros2msg", definition.encode())
        metadata = {"offered_qos_profiles": _qos(channel.latched), "topic_type_hash": types.hash_rihs01(kind)}
        number = self._writer.register_channel(channel.name, "cdr", self._schemas[kind], metadata)
        return self._channels.setdefault(channel, number)

    def _attempt(self, action: Callable[[], object]) -> None:
        try:
            if not self.failed:
                action()
        except OSError as error:
            self._fail(error)

    def _fail(self, error: OSError) -> None:
        self.failed = True
        with contextlib.suppress(OSError):
            self._files.close()
        self._on_failure(f"{self._path}: {error.strerror or error}; the log ends here")


class _ListOnDisk:
    """A list that is appended to, and then read once."""

    def __init__(self, file: Any) -> None:
        self._file, self._count = file, 0

    def append(self, item: object) -> None:
        pickle.dump(item, self._file)
        self._count += 1

    def __iter__(self) -> Iterator[Any]:
        self._file.seek(0)
        return (pickle.load(self._file) for _ in range(self._count))


def _store(descriptor: int) -> None:
    with contextlib.suppress(OSError):  # The next write reports a disk's trouble.
        os.fsync(descriptor)


def _qos(latched: bool) -> str:
    """Keep-last and reliable. Policies are numbers: Humble reads no names, later releases read both."""
    profile = {
        "history": 1,
        "depth": 1 if latched else 10,
        "reliability": 1,
        "durability": 1 if latched else 2,
        "deadline": dict(_FOREVER),
        "lifespan": dict(_FOREVER),
        "liveliness": 1,
        "liveliness_lease_duration": dict(_FOREVER),
        "avoid_ros_namespace_conventions": False,
    }
    return yaml.safe_dump([profile], sort_keys=False)
