"""An open data set."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import dask.dataframe as dd
import numpy.typing as npt
import pandas as pd  # type: ignore[import-untyped]

import twolayer
from twolayer import _crs
from twolayer._read import read
from twolayer._types import Data, Predicate, StrPath
from twolayer.dask._folder import read_manifest
from twolayer.dask._frame import is_frame
from twolayer.dask._join import join_cell, plan_join
from twolayer.dask._manifest import EMPTY_INDEX, Extent, file_name
from twolayer.dask._parts import Part, open_file
from twolayer.dask._query import plan_query, query_tile, read_queries
from twolayer.dask._tasks import lazy_frame
from twolayer.dask._tiling import Class, Slot


def open(path: StrPath) -> Dataset:
    """Open a data set. This reads only its manifest.

    Raises:
        FileNotFoundError: If the folder has none.
        BadIndexError: If the manifest is damaged, or needs a later release.
    """
    return Dataset(path)


class Dataset:
    """A folder of index files: one for each class of each tile. `build` and `open` make one.

    Answers are lazy Dask data frames of `uint64` columns, in no particular order and with no repeated
    row. They come from the version that was opened: once that is replaced, computing them is an error.
    It pickles as its absolute path.
    """

    def __init__(self, path: StrPath) -> None:
        self._path = Path(path).absolute()
        self._manifest = read_manifest(self._path)
        self._folder = self._path / self._manifest.folder
        files = self._manifest.files
        self._parts = {slot: Part(self._folder / file_name(slot), files[slot]) for slot in files}

    @property
    def path(self) -> Path:
        """The folder's absolute path."""
        return self._path

    @property
    def crs(self) -> str | None:
        """The coordinate reference system, such as "EPSG:4326", if it was built with one."""
        return self._manifest.crs

    @property
    def extent(self) -> Extent | None:
        """The xmin, ymin, xmax and ymax of all the objects, or `None` if there are none."""
        if not self._parts:
            return None
        xmin, ymin, xmax, ymax = zip(*(part.contents.extent for part in self._parts.values()), strict=True)
        return min(xmin), min(ymin), max(xmax), max(ymax)

    @property
    def tiles(self) -> pd.DataFrame:
        """How many objects each tile holds in the classes A, B, C and D, by row and column."""
        tiles = self._manifest.tiling.tiles()
        counts = {slot: contents.objects for slot, contents in self._manifest.files.items()}
        columns = {kind.name: [counts.get(Slot(*tile, kind), 0) for tile in tiles] for kind in Class}
        return pd.DataFrame(columns, index=pd.MultiIndex.from_tuples(tiles, names=["row", "column"]))

    def query(
        self,
        geometry: Data,
        predicate: Predicate = "intersects",
        distance: npt.ArrayLike | None = None,
        *,
        assume_same_crs: bool = False,
    ) -> dd.DataFrame:
        """Find the objects for which "geometry *predicate* object" holds. Arguments are as in `Index.query`.

        The geometries travel in the task graph. For millions of them, build a data set and join it.

        Returns:
            A frame with the column `id`. For many geometries, `query` before it has the position of each
            hit's geometry. There is a partition for each tile that can have any hits.
        """
        if is_frame(geometry):
            raise TypeError("a Dask frame cannot be a query; build a data set from it, and join that")
        source = read(geometry)
        if not assume_same_crs:
            _crs.check_same(self._path, self.crs, "the data", source.crs)
        queries, boxes = read_queries(geometry, source, distance)
        self._empty().query(geometry if source.is_single else queries.geometries, predicate, distance)
        tiles = plan_query(self._manifest.tiling, self._parts, queries, boxes)
        calls = [partial(query_tile, asked, predicate, source.is_single) for asked in tiles]
        return lazy_frame("twolayer-query", ["id"] if source.is_single else ["query", "id"], calls)

    def join(
        self,
        other: Dataset,
        predicate: Predicate = "intersects",
        *,
        distance: float | None = None,
        assume_same_crs: bool = False,
    ) -> dd.DataFrame:
        """Find each pair for which "this one's object *predicate* the other's" holds, as `Index.join` does.

        The two may have different tiles. Joined with itself, a data set gives all ordered pairs.

        Returns:
            A frame with the columns `left` and `right`. There is a partition for each two tiles that
            overlap, or lie within `distance`, and can have any pairs.
        """
        if not isinstance(other, Dataset):
            raise TypeError(f"expected a Dataset, found {type(other).__name__}; query takes geometries")
        if not assume_same_crs:
            _crs.check_same(self._path, self.crs, other.path, other.crs)
        self._empty().join(other._empty(), predicate, distance=distance, assume_same_crs=True)
        cells = plan_join(self._manifest.tiling, self._parts, other._manifest.tiling, other._parts, distance)
        calls = [partial(join_cell, joins, predicate, distance) for joins in cells]
        return lazy_frame("twolayer-join", ["left", "right"], calls)

    def __len__(self) -> int:
        return sum(part.contents.objects for slot, part in self._parts.items() if slot.kind is Class.A)

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (str(self._path),)

    def __repr__(self) -> str:
        tiles = len(self._manifest.tiling.tiles())
        return f"<twolayer.dask.Dataset {str(self._path)!r}, {len(self):,} objects in {tiles} tiles>"

    def _empty(self) -> twolayer.Index:
        """Asking this first raises here and now whatever the tasks would find wrong with a question."""
        return open_file(self._folder / EMPTY_INDEX)
