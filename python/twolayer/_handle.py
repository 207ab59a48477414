"""The state that all the methods of `Index` share: the path and the current snapshot.

`Index` is assembled from four classes, each in its own module. `_search` has the queries, `_table` has
`read`, `_join` has the joins, and `_index` has the rest. All four inherit from `Handle`.
"""

from pathlib import Path

from twolayer import _core, _report
from twolayer._read import Geometries, Options, read_geometries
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

    def _read(self, data: Data, options: Options, *, windows: bool) -> Geometries:
        """Read the geometries of a query or a join. `windows` accepts those that are infinite or wrap."""
        index = self._snapshot
        wraps = windows and index.is_geographic
        return read_geometries(data, self._name, index.crs, options, windows=windows, wraps=wraps)

    def _review(self, data: Geometries, question: str, distance: float | None, metres: bool) -> None:
        """Name a row that cannot be measured in metres, and warn if the question is probably a mistake."""
        index, question = self._snapshot, "single" if data.is_single else question
        if metres and not data.is_single and not index.is_projected:
            data.column.check_degrees()
        mistake = data.row_filter.footprint().check(
            index.footprint(self._name), question, "query", distance, metres
        )
        _report.warn([*data.row_filter.warnings(), mistake])
