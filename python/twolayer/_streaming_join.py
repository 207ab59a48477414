"""`join`, which joins indexes, files and data in memory as the command `twolayer join` does."""

import os
from collections.abc import Sequence
from typing import Any, Literal

from twolayer import _core, _crs
from twolayer._files import files_in
from twolayer._join_runs import JoinRuns
from twolayer._options import PREDICATES, as_count, as_list, as_predicate, as_text
from twolayer._results import Results
from twolayer._sides import Question, SideOptions, paths_of, to_side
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
    how: Literal["inner", "left", "semi", "anti"] = "inner",
    left_where: str | None = None,
    right_where: str | None = None,
    columns: Sequence[str] | str | None = None,
    per: Literal["left", "right"] | None = None,
    aggregate: Sequence[str] | str | None = None,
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
        how: "inner" gives the pairs. "left" also gives each left object that has none, with nulls for the
            right side. "semi" and "anti" give each left object that has a match, or that has none, once.
        left_where, right_where: An SQL condition that the objects of a side must satisfy to take part, such
            as "fare > 10". If `right` is omitted, `right_where` defaults to `left_where`.
        columns: The columns to add from either side: those of a file or a table, or the attributes and
            fields of an index. A name that both sides have gives `left_NAME` and `right_NAME`, unless
            you write "left.NAME" or "right.NAME". The name "geometry", or "wkt", gives the geometry,
            whatever its column is called.
        per: Give one row for every object of this side, matched or not, instead of the pairs.
        aggregate: What to compute over the matches of each object of `per`. Each is "count", or `sum`,
            `mean`, `min`, `max` or `count` of `distance` or of a column of the other side, as in
            "mean(fare)". The default is "count". Nulls are ignored.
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
        `distance` if you gave `distance` or `nearest`, and then `columns`. With "semi", "anti" or `per`, a
        row has the id of one object, its `columns`, and then the aggregates, with names such as `mean_fare`.
        A row of the input that has no geometry is in no result.

    Raises:
        ValueError: If the options conflict, the CRSs differ, a column is missing, a condition or an
            aggregate is invalid, a row is invalid, an id is repeated, or a file is malformed. A fault in
            the later rows of a large side, or a sum that overflows, is raised when the results are read.
        TypeError: If a side is not a supported kind of data, or an option does not apply to it.
        OSError: If a file cannot be read. For a damaged index, it is a `BadIndexError`.

    Examples:
        >>> import pandas
        >>> stops = pandas.DataFrame({"x": [1, 5], "y": [1, 1], "riders": [30, 12]})
        >>> parks = twolayer.build(None, [(0, 0, 4, 4), (6, 0, 9, 4)], ids=[10, 20])
        >>> twolayer.join(stops, parks, "within", columns=["riders"]).to_pandas()
           left  right  riders
        0     0     10      30
        >>> twolayer.join(stops, parks, per="right", aggregate=["count", "mean(riders)"]).to_pandas()
           right  count  mean_riders
        0     10      1         30.0
        1     20      0          NaN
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
        as_list("columns", columns),
        as_text("left_where", left_where),
        as_text("right_where", right_where),
        as_text("how", how) or "",
        as_text("per", per),
        as_list("aggregate", aggregate),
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
    runs = JoinRuns(sides, is_on_both_sides, question)
    return Results(runs, [*paths_of(left), *paths_of(right)])


def _as_distance(distance: float | None) -> float | None:
    try:
        return None if distance is None else float(distance)
    except (TypeError, ValueError):
        raise TypeError(f"distance must be one number, but is {type(distance).__name__}") from None


def _is_same(left: Data, right: Data) -> bool:
    """Return whether both sides are one object or have the same paths, so that one reading serves both."""
    return left is right or files_in(left) == files_in(right) != []
