"""The state that all the methods of `Index` share: the path and the current snapshot.

`Index` is assembled from three classes, each in its own module. `_search` has the queries, `_join` has
the joins, and `_index` has the rest. All three inherit from `Handle`.
"""

from pathlib import Path

from twolayer import _core, _crs
from twolayer._read import Source, read
from twolayer._types import Data


class Handle:
    # The absolute path of the index file. `None` for an index in memory.
    _path: Path | None
    # The snapshot that calls read from. `None` after `close`.
    _current: _core.Index | None

    @property
    def _name(self) -> str:
        """What error messages call this index."""
        return _core.IN_MEMORY_NAME if self._path is None else str(self._path)

    @property
    def _snapshot(self) -> _core.Index:
        """The current snapshot. Raises `ValueError` if the index is closed."""
        if (snapshot := self._current) is None:
            raise ValueError(f"{self._name}: the index is closed")
        return snapshot

    def _read(self, data: Data, assume_same_crs: bool) -> Source:
        """Start reading the geometries of a query or a join, and check their CRS against the index's."""
        source = read(data)
        if source.crs and not assume_same_crs:
            _crs.check_same(self._name, self._snapshot.crs, "the data", source.crs)
        return source
