"""The messages of any ROS 2 bag, as far as they can be read: a recording may have been cut at any byte."""

from __future__ import annotations

import contextlib
import io
import itertools
import re
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from quad_geometric_control.errors import InputError
from quad_geometric_control.ros.bag_writer import require_bag_libraries

_MCAP, _SQLITE, _ZSTD = b"\x89MCAP0\r\n", b"SQLite f", b"\x28\xb5\x2f\xfd"


class Stored(NamedTuple):
    """A message in a bag."""

    topic: str
    kind: str
    t_ns: int  # log time
    data: bytes  # CDR


class BagReader:
    """Reads an MCAP or SQLite file, or a folder of them. It needs neither an index nor ``metadata.yaml``."""

    def __init__(self, path: Path) -> None:
        require_bag_libraries()
        self.is_damaged = False  # known once all is read
        if not path.exists():
            raise InputError("no such file or folder", str(path))
        self._files = [path]
        if path.is_dir() or path.name == "metadata.yaml":
            self._files = _files_of_one_bag(path if path.is_dir() else path.parent)

    def __iter__(self) -> Iterator[Stored]:
        import zstandard

        for path in self._files:
            for message in self._read_file(path, str(path)):
                if message.data.startswith(_ZSTD):  # `ros2 bag record --compression-mode message`
                    with self._until_damage():
                        yield message._replace(data=zstandard.decompress(message.data))
                else:
                    yield message

    def _read_file(self, path: Path, place: str) -> Iterator[Stored]:
        import zstandard

        with path.open("rb") as file:
            magic = file.read(len(_MCAP))
            file.seek(0)
            if magic == _MCAP:
                yield from self._read_mcap(file)
            elif magic == _SQLITE:
                with self._until_damage():
                    yield from _read_sqlite(path)
            elif magic.startswith(_ZSTD):  # `--compression-mode file`
                with tempfile.NamedTemporaryFile() as plain:
                    with self._until_damage():
                        shutil.copyfileobj(zstandard.ZstdDecompressor().stream_reader(file), plain)
                    plain.flush()
                    yield from self._read_file(Path(plain.name), place)
            elif not magic and len(self._files) > 1:  # Killed just after a split.
                self.is_damaged = True
            else:
                raise InputError("is not a ROS 2 bag in MCAP or SQLite" if magic else "is empty", place)

    def _read_mcap(self, file: Any) -> Iterator[Stored]:
        from mcap import records

        kinds: dict[int, str] = {}
        channels: dict[int, tuple[str, str]] = {}
        for record in itertools.chain(_summary_records(file), self._mcap_records(file)):
            if isinstance(record, records.Message):
                if record.channel_id in channels:
                    yield Stored(*channels[record.channel_id], record.log_time, record.data)
            elif isinstance(record, records.Schema):
                kinds[record.id] = record.name
            elif isinstance(record, records.Channel):
                channels[record.id] = record.topic, kinds.get(record.schema_id, "")

    def _mcap_records(self, file: Any) -> Iterator[Any]:
        from mcap.records import Chunk
        from mcap.stream_reader import StreamReader, breakup_chunk

        whole_up_to = 0
        with self._until_damage():
            for record in StreamReader(file, emit_chunks=True).records:
                whole_up_to = file.tell()
                with self._until_damage():
                    yield from breakup_chunk(record, True) if isinstance(record, Chunk) else [record]
            return
        file.seek(whole_up_to)
        with self._until_damage():
            yield from _records_of_cut_chunk(file)

    @contextlib.contextmanager
    def _until_damage(self) -> Iterator[None]:
        try:
            yield
        except OSError:
            raise
        except Exception:  # Each layer of the libraries has errors of its own for broken bytes.
            self.is_damaged = True


def _files_of_one_bag(folder: Path) -> list[Path]:
    """The parts ``NAME_0``, ``NAME_1`` and so on, in order."""
    parts: dict[tuple[str, int], Path] = {}
    for path in sorted(folder.iterdir(), reverse=True):  # A plain part wins over its half-compressed copy.
        if match := re.fullmatch(r"([^.].*?)(?:_(\d+))?\.(?:mcap|db3)(?:\.zstd)?", path.name):
            parts[match[1], int(match[2] or -1)] = path
    names = {name if number >= 0 else path.name for (name, number), path in parts.items()}
    if len(names) != 1:
        cause = "holds several recordings; name one of them" if names else "holds no .mcap or .db3 file"
        raise InputError(cause, str(folder))
    return [parts[key] for key in sorted(parts)]


def _summary_records(file: Any) -> list[Any]:
    """The schemas and channels as a whole file repeats them, in case the chunk that has them is damaged."""
    from mcap.reader import SeekingReader

    summary = None
    with contextlib.suppress(Exception):  # Reading the file in order finds out whether it is damaged.
        summary = SeekingReader(file).get_summary()
    file.seek(0)
    return [*summary.schemas.values(), *summary.channels.values()] if summary else []


def _records_of_cut_chunk(file: Any) -> Iterator[Any]:
    """The whole records of the chunk in which `file` ends, until an error. A short bag has no other chunk."""
    import lz4.frame
    import zstandard
    from mcap.data_stream import ReadDataStream
    from mcap.opcode import Opcode
    from mcap.records import Chunk
    from mcap.stream_reader import StreamReader

    stream = ReadDataStream(file)
    opcode, _length = stream.read1(), stream.read8()
    if opcode == Opcode.CHUNK:
        chunk = Chunk.read(stream)
        data = chunk.data
        if chunk.compression == "zstd":
            data = zstandard.ZstdDecompressor().decompressobj().decompress(data)
        elif chunk.compression == "lz4":
            data = lz4.frame.LZ4FrameDecompressor().decompress(data)
        yield from StreamReader(io.BytesIO(data), skip_magic=True).records


def _read_sqlite(path: Path) -> Iterator[Stored]:
    # A killed recorder leaves its last messages in a journal, which `immutable` would ignore.
    mode = "mode=ro" if Path(f"{path}-wal").exists() else "immutable=1"
    with contextlib.closing(sqlite3.connect(f"{path.absolute().as_uri()}?{mode}", uri=True)) as database:
        database.execute("PRAGMA writable_schema = ON")  # Opens a file that is shorter than its header says.
        topics = {row[0]: row[1:] for row in database.execute("SELECT id, name, type FROM topics")}
        for number, t_ns, data in database.execute("SELECT topic_id, timestamp, data FROM messages"):
            name, kind = topics[number]
            yield Stored(name, kind, t_ns, bytes(data))
