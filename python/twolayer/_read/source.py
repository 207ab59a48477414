"""What a reader is asked for, and what it gives."""

import sys
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from twolayer._core import Column
from twolayer._types import Ids

Chunk = tuple[Column, Ids | None]

_GEOMETRY_NAMES = [
    ("geometry",),
    ("geom",),
    ("wkb_geometry",),
    ("wkb",),
    ("wkt",),
    ("xmin", "ymin", "xmax", "ymax"),
    ("minx", "miny", "maxx", "maxy"),
    ("x", "y"),
    ("lon", "lat"),
    ("longitude", "latitude"),
]


class Request(NamedTuple):
    # The most rows of a chunk.
    size: int = sys.maxsize
    # A table's column of geometries, or its columns of coordinates.
    geometry: str | Sequence[str] | None = None
    # A table's column of ids.
    ids: str | None = None


class Source(NamedTuple):
    # Each has its ids, if a column of them was asked for.
    chunks: Iterator[Chunk]
    # Unknown for a stream.
    rows: int | None = None
    crs: str | None = None
    # Whether the data was one geometry, and not a list of them.
    is_single: bool = False

    def whole(self, *, finite: bool, wraps: bool = False) -> Column:
        """All the rows, none of which has a fault."""
        whole, _ = next(self.chunks, None) or (Column.missing(0), None)
        for column, _ in self.chunks:
            whole.append(column)
        _, _, fault = whole.screen(finite=finite, wraps=wraps)
        if fault:
            raise ValueError(fault[1] if self.is_single else f"row {fault[0]}: {fault[1]}")
        return whole


def find_column(names: Sequence[object], name: object) -> int:
    if name not in names:
        raise ValueError(f"no column is called {name!r}; there are {list(names)}")
    return names.index(name)


def find_geometry(names: Sequence[object], given: str | Sequence[str] | None) -> list[int]:
    """The position of a table's column of geometries, or those of its two or four of coordinates."""
    if given is not None:
        wanted = [given] if isinstance(given, str) else list(given)
        if len(wanted) not in (1, 2, 4):
            raise ValueError(f"geometry must name one column, two or four, but is {given!r}")
        return [find_column(names, name) for name in wanted]
    lowered = [str(name).lower() for name in names]
    for usual in _GEOMETRY_NAMES:
        if all(name in lowered for name in usual):
            return [lowered.index(name) for name in usual]
    raise ValueError(f"cannot tell which of the columns {list(names)} holds the geometry")
