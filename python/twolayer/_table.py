"""The methods of `Index` that treat it as a table: `attributes` and `read`."""

from collections.abc import Sequence
from typing import Any

import numpy.typing as npt

from twolayer._core import Read
from twolayer._options import as_list, as_text
from twolayer._results import Results
from twolayer._search import SearchMethods
from twolayer._types import Data, Predicate


class TableMethods(SearchMethods):
    @property
    def attributes(self) -> dict[str, str]:
        """The name and the type of each attribute, in their stored order.

        Raises:
            ValueError: If the index is closed.

        Examples:
            >>> import pandas
            >>> trees = pandas.DataFrame({"x": [1], "y": [1], "kind": ["oak"], "height": [12.5]})
            >>> twolayer.build(None, trees, attributes=True).attributes
            {'kind': 'text', 'height': 'float'}
        """
        return dict(self._snapshot.attributes)

    def read(
        self,
        window: Data = None,
        predicate: Predicate | None = "intersects",
        distance: npt.ArrayLike | None = None,
        *,
        where: str | None = None,
        columns: Sequence[str] | str | None = None,
        geometry: bool = True,
        boxes: bool = False,
        metres: bool = False,
        crs: Any = None,
        to_crs: Any = None,
        lat_lon: str | None = None,
        assume_same_crs: bool = False,
    ) -> Results:
        """Read objects as a table, with their ids, columns and geometries.

        With no arguments, this gives everything in the index, as `twolayer export` does. The rows are made
        in batches while the results are read, so the memory is that of one batch and one bit for each object
        of the index. They come from the snapshot that the index has at this call.

        Args:
            window: Read only the objects that `Index.query` finds for this window, or for any other
                geometry or list of geometries.
            predicate, distance, where: As in `Index.query`.
            columns: The attributes and fields to read. The default is all of them.
            geometry: Whether to read the geometries.
            boxes, metres, crs, to_crs, lat_lon, assume_same_crs: As in `Index.query`.

        Returns:
            A row for each object, in no particular order. The columns are `id`, then `columns`, and then
            `geometry`. For a list of geometries there is a row for each match, and the first column is
            `query`, the position of the geometry in the list.

        Raises:
            ValueError: If a column is missing, or an option about `window` is given without it. Also as
                in `Index.query`.
            TypeError: As in `Index.query`.

        Examples:
            >>> import pandas
            >>> frame = pandas.DataFrame({"x": [1, 2, 9], "y": 1, "height": [12.5, 8.0, 14.0]})
            >>> trees = twolayer.build(None, frame, attributes=["height"])
            >>> trees.read((0, 0, 5, 5), where="height > 10").to_geopandas()
               id  height     geometry
            0   0    12.5  POINT (1 1)
        """
        names = None if columns is None else as_list("columns", columns)
        options = (crs, to_crs, lat_lon, assume_same_crs)
        if window is not None:
            search, is_single = self._search(window, options, predicate, distance, where, boxes, metres)
            read = Read.of_search(search, is_single, names, geometry)
        elif predicate != "intersects" or distance is not None or boxes or metres or any(options):
            raise ValueError("without a window, read takes only where, columns and geometry")
        else:
            read = Read.of_index(self._snapshot, as_text("where", where), names, geometry)
        return Results(read, [] if self._path is None else [self._path])
