"""`join`, which joins indexes, files and data in memory as the command `twolayer join` does."""

import os
from collections.abc import Sequence
from typing import Any

from twolayer import _core, _crs
from twolayer._files import files_in, split_names
from twolayer._join_runs import JoinRuns
from twolayer._options import PREDICATES, as_count, as_predicate
from twolayer._results import Results
from twolayer._sides import FileSide, Question, Side, SideOptions, is_pipe, list_names, paths_of, to_side
from twolayer._types import Data, Predicate


def join(
    left: Data,
    right: Data = ...,
    predicate: Predicate = "intersects",
    *,
    distance: float | None = None,
    nearest: int | None = None,
    ties: bool = False,
    metres: bool = False,
    boxes: bool = False,
    columns: Sequence[str] | str | None = None,
    crs: Any = None,
    left_crs: Any = None,
    right_crs: Any = None,
    to_crs: Any = None,
    assume_same_crs: bool = False,
    skip_invalid: bool = False,
    left_id: str | None = None,
    right_id: str | None = None,
    left_geometry: str | Sequence[str] | None = None,
    right_geometry: str | Sequence[str] | None = None,
    left_lat_lon: str | None = None,
    right_lat_lon: str | None = None,
    left_layer: str | None = None,
    right_layer: str | None = None,
    left_format: str | None = None,
    right_format: str | None = None,
    left_encoding: str | None = None,
    right_encoding: str | None = None,
) -> Results:
    """Find every pair for which "left object *predicate* right object" is true, as `twolayer join` does.

    This call indexes the smaller side in memory, unless a side is an index, and checks the start of the
    larger side. The rest of the larger side passes through in batches while the results are read, so memory
    grows neither with that side nor with the number of pairs. Do not change either side until then.
    A DuckDB relation is the exception: this call reads all of it into memory.

    A warning says if rows were skipped, or if the join is probably a mistake. For a large side, it comes
    when the last row has been read.

    Args:
        left, right: Each is an `Index`, the path of an index, or any files or data that `build` takes. If
            `right` is omitted, the pairs are those of different objects of `left`, as in `Index.self_join`.
        predicate, distance, nearest, ties, metres, boxes: As in `Index.join`.
        columns: The columns to add from either side: those of a file or a table, or those that an index
            stored with `keep=`. A name that both sides have gives `left_NAME` and `right_NAME`, unless
            you write "left.NAME" or "right.NAME". The name "geometry", or "wkt", gives the geometry,
            whatever its column is called.
        crs: The coordinate reference system (CRS) of each side that is not an index, as in `build`.
        left_crs, right_crs: The same for one side.
        to_crs: Reproject each side to this CRS as it is read. An index must already be in it.
        assume_same_crs: Join the sides even if their CRSs differ.
        skip_invalid: Skip invalid rows with a warning, instead of raising an error at the first.
        left_id, right_id: The name of a side's column of ids. By default rows are numbered from 0, except
            that a file's own `id` column is used.
        left_geometry, right_geometry, left_lat_lon, right_lat_lon: `geometry` and `lat_lon` of `build`,
            for one side.
        left_layer, right_layer, left_format, right_format, left_encoding, right_encoding: `layer`, `format`
            and `encoding` of `build`, for a side that is a file.

    Returns:
        A row for each pair, in no particular order. The columns are the ids `left` and `right`, then
        `distance` if you gave `distance` or `nearest`, and then `columns`.

    Raises:
        ValueError: If the options conflict, the CRSs differ, a column is missing, a row is invalid, an id
            is repeated, or a file is malformed. A fault in the later rows of a large side is raised when
            the results are read.
        TypeError: If a side is not a supported kind of data, or an option does not apply to it.
        OSError: If a file cannot be read. For a damaged index, it is a `BadIndexError`.

    Examples:
        >>> import pandas
        >>> stops = pandas.DataFrame({"x": [1, 5], "y": [1, 1], "riders": [30, 12]})
        >>> parks = twolayer.build(None, [(0, 0, 4, 4), (6, 0, 9, 4)], ids=[10, 20])
        >>> twolayer.join(stops, parks, "within", columns=["riders"]).to_pandas()
           left  right  riders
        0     0     10      30
    """
    if left is None or right is None:
        raise TypeError("expected an index, files or geometries, found None; omit right for a self-join")
    if isinstance(right, str) and right.replace("-", "_") in PREDICATES and not os.path.exists(right):
        raise TypeError(
            f"right is {right!r}, which is not a file; for a self-join, write predicate={right!r}"
        )
    question = Question(
        as_predicate(predicate, distance),
        _as_distance(distance),
        None if nearest is None else as_count("nearest", nearest),
        bool(ties),
        bool(metres),
        bool(boxes),
        bool(skip_invalid),
        bool(assume_same_crs),
        _crs.definition_of(to_crs, "to_crs"),
        _column_names(columns),
    )
    crs = _crs.definition_of(crs)
    left_crs, right_crs = _crs.definition_of(left_crs, "left_crs"), _crs.definition_of(right_crs, "right_crs")
    left_options = SideOptions(
        left_crs, left_id, left_geometry, left_lat_lon, left_layer, left_format, left_encoding
    ).checked("left")
    right_options = SideOptions(
        right_crs, right_id, right_geometry, right_lat_lon, right_layer, right_format, right_encoding
    ).checked("right")
    sides = [to_side("left", left, left_options, crs, question)]
    is_on_both_sides = left_options == right_options and _is_same(left, right)
    if right is ...:
        right_options.refuse("right", SideOptions._fields, "right is omitted")
    elif not is_on_both_sides:
        sides.append(to_side("right", right, right_options, crs, question))
    if crs is not None and all(isinstance(side, _core.Index) for side in sides):
        raise TypeError("crs does not apply, because an index has its own")
    runs = JoinRuns(_Preparer(sides, is_on_both_sides, question))
    return Results(runs, [*paths_of(left), *paths_of(right)])


def _as_distance(distance: float | None) -> float | None:
    try:
        return None if distance is None else float(distance)
    except (TypeError, ValueError):
        raise TypeError(f"distance must be one number, but is {type(distance).__name__}") from None


def _column_names(columns: Sequence[str] | str | None) -> list[str]:
    """Convert the `columns` argument. Commas separate the names in one string, but not those in a list."""
    return split_names(columns) if isinstance(columns, str | None) else list_names("columns", columns)


def _is_same(left: Data, right: Data) -> bool:
    """Return whether both sides are one object or have the same paths, so that one reading serves both."""
    return left is right or files_in(left) == files_in(right) != []


class _Preparer:
    """Prepares the native join each time that it is called."""

    def __init__(self, sides: list[Side], is_on_both_sides: bool, question: Question) -> None:
        self._sides, self._is_on_both_sides, self._question = sides, is_on_both_sides, question
        self._is_first = True

    def __call__(self) -> _core.PreparedJoin:
        paths = (path for side in self._sides if isinstance(side, FileSide) for path in side.paths)
        if not self._is_first and (pipe := next(filter(is_pipe, paths), None)):
            raise ValueError(f"{pipe} is a pipe, so the results cannot be read twice at once")
        self._is_first = False
        left, right, *_ = *self._sides, None
        return _core.PreparedJoin(left, right, self._is_on_both_sides, self._question)
