"""Encodes and decodes the manifest: the JSON file that lists a data set's tiles and index files.

docs/dask.md specifies the format. This module does no I/O; `_folder` reads and writes the file.
"""

import json
import re
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from math import isfinite
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from twolayer._core import BadIndexError
from twolayer.dask._tiling import Class, Cuts, Slot, Tiling

FORMAT = "twolayer-partitioned"
VERSION = 1
DATA_FOLDER = re.compile(r"data-[0-9a-f]{16}")
# The name of an index file that has the data set's CRS and no objects. Every data set has one.
EMPTY_INDEX = "empty.tl"

# A bounding box: xmin, ymin, xmax, ymax.
Extent = tuple[float, float, float, float]
T = TypeVar("T")


class Contents(NamedTuple):
    """A summary of one index file: the number of objects in it, and their bounding box."""

    objects: int
    extent: Extent


@dataclass(frozen=True)
class Manifest:
    """The description of one version of a data set.

    Attributes:
        folder: The name of the data folder that contains the index files.
        crs: The coordinate reference system, if one was recorded.
        skipped: The number of input rows that were skipped because they had no geometry.
        tiling: How the plane is divided into tiles.
        files: A summary of the index file of each non-empty slot.
    """

    folder: str
    crs: str | None
    skipped: int
    tiling: Tiling
    files: Mapping[Slot, Contents]


def file_name(slot: Slot) -> str:
    """Return the name of a slot's index file, such as `0-1-A.tl`."""
    return f"{slot.row}-{slot.column}-{slot.kind.name}.tl"


def encode(manifest: Manifest) -> bytes:
    """Return the manifest as JSON. The first line contains a checksum of all the lines after it."""
    members = {
        "format": FORMAT,
        "version": VERSION,
        "folder": manifest.folder,
        "crs": manifest.crs,
        "skipped": manifest.skipped,
        "y_cuts": manifest.tiling.y_cuts,
        "x_cuts": manifest.tiling.x_cuts,
    }
    files = (
        json.dumps({"row": row, "column": column, "class": kind.name, **contents._asdict()})
        for (row, column, kind), contents in sorted(manifest.files.items())
    )
    lines = "".join(f' "{name}": {json.dumps(value)},\n' for name, value in members.items())
    rest = (lines + ' "files": [' + ",".join(f"\n  {file}" for file in files) + "]}\n").encode()
    return _checksum_line(rest) + b"\n" + rest


def decode(data: bytes, path: Path) -> Manifest:
    """Parse and fully validate a manifest. `path` is used only in error messages.

    Raises `BadIndexError` if the data is damaged, is not a manifest, or has a later version.
    """
    try:
        document = json.loads(data)
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise BadIndexError(f"{path}: not the manifest of a twolayer data set")
        version = _member(document, "version", int)
        if version > VERSION:
            raise BadIndexError(f"{path}: the data set has version {version}; upgrade twolayer to read it")
        first_line, _, rest = data.partition(b"\n")
        _require(first_line == _checksum_line(rest), "its checksum does not match")
        _require(version == VERSION, f"there is no version {version}")
        return _parse_manifest(document)
    except (ValueError, OverflowError, RecursionError) as error:
        raise BadIndexError(f"{path}: damaged: {error}; restore or rebuild the data set") from None


def _checksum_line(rest: bytes) -> bytes:
    """Return the manifest's first line, without its line feed, given all the bytes after that line."""
    return b'{"crc32": "%08x",' % zlib.crc32(rest)


def _parse_manifest(document: dict[str, Any]) -> Manifest:
    folder = _member(document, "folder", str)
    _require(bool(DATA_FOLDER.fullmatch(folder)), f"{folder!r} is not the name of a data folder")
    crs = None if document.get("crs") is None else _member(document, "crs", str)
    x_cuts = tuple(_parse_cuts(row) for row in _member(document, "x_cuts", list))
    tiling = Tiling(_parse_cuts(document.get("y_cuts")), x_cuts)
    _require(len(x_cuts) == len(tiling.y_cuts) + 1, "x_cuts does not have a list for each row")
    listed = _member(document, "files", list)
    files = dict(_parse_file(file, tiling) for file in listed)
    _require(len(files) == len(listed), "a file is listed twice")
    return Manifest(folder, crs, _member(document, "skipped", int), tiling, files)


def _parse_file(file: object, tiling: Tiling) -> tuple[Slot, Contents]:
    """Validate one item of the `files` list, and return its slot and summary."""
    row, column, kind = _member(file, "row", int), _member(file, "column", int), _member(file, "class", str)
    is_tile = 0 <= row < len(tiling.x_cuts) and 0 <= column <= len(tiling.x_cuts[row])
    _require(is_tile and kind in Class.__members__, f"there is no class {kind} in tile {row},{column}")
    objects, extent = _member(file, "objects", int), _parse_numbers(_member(file, "extent", list))
    _require(objects > 0 and len(extent) == 4, f"tile {row},{column} has a wrong count or extent")
    xmin, ymin, xmax, ymax = extent
    return Slot(row, column, Class[kind]), Contents(objects, (xmin, ymin, xmax, ymax))


def _parse_cuts(values: object) -> Cuts:
    cuts = _parse_numbers(values)
    _require(all(low < high for low, high in pairwise(cuts)), "the cuts do not rise")
    return cuts


def _parse_numbers(values: object) -> tuple[float, ...]:
    if isinstance(values, list) and all(type(value) in (int, float) and isfinite(value) for value in values):
        return tuple(map(float, values))
    raise ValueError(f"expected a list of finite numbers, found {values!r:.60}")


def _member(owner: object, name: str, kind: type[T]) -> T:
    """Return the member `name` of a JSON object. Raise `ValueError` unless it is present with type `kind`."""
    value = owner.get(name) if isinstance(owner, dict) else None
    if isinstance(value, kind) and not isinstance(value, bool):
        return value
    raise ValueError(f"expected {name} to be of type {kind.__name__}, found {value!r:.60}")


def _require(condition: bool, message: str) -> None:
    if not condition:
        raise ValueError(message)
