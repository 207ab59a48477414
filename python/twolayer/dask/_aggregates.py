"""Combines the aggregates that several tasks have computed for the same objects.

Counts and sums are added up, and a mean is weighted by its number of values. Integers and decimals are
added in a type that cannot overflow, and the total is then checked against the type of the result.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import numpy.typing as npt
import pyarrow as pa  # type: ignore[import-untyped]
import pyarrow.compute as pc  # type: ignore[import-untyped]

from twolayer import _core

# The precision of Arrow's widest decimals.
MAX_DIGITS = 76


class _Spec(NamedTuple):
    """One aggregate. Only a count may have no column."""

    function: str
    column: str | None = None

    def __str__(self) -> str:
        quoted = "*" if self.column is None else '"' + self.column.replace('"', '""') + '"'
        return f"{self.function}({quoted})"


def partial_specs(aggregate: Sequence[str]) -> list[str]:
    """Return the aggregates from which `combine` can compute those given. The first counts the matches."""
    specs = _parse(aggregate)
    weights = [_Spec("count", spec.column) for spec in specs if spec.function == "mean"]
    return list(map(str, dict.fromkeys([_Spec("count"), *specs, *weights])))


def combine(rows: pa.Table, partials: pa.Table, aggregate: Sequence[str]) -> pa.Table:
    """Fill the last columns of `rows`, which are those of `aggregate`. Raise `ValueError` if a sum overflows.

    Both tables start with a column of ids. `partials` then has the columns of `partial_specs`, and any
    number of rows for each id. Its ids that `rows` lacks are ignored.
    """
    partials = partials.filter(pc.is_in(partials[0], rows[0]))
    columns = dict(zip(partial_specs(aggregate), partials.columns[1:], strict=True))
    specs = _parse(aggregate)
    groups = _Groups(pc.index_in(partials[0], rows[0]).to_numpy(), len(rows))
    for position, spec in enumerate(specs, rows.num_columns - len(specs)):
        field, function, values = rows.field(position), spec.function, columns[str(spec)]
        if function == "count":
            total = groups.sum(values).fill_null(0)
        elif function == "mean":
            weights = columns[str(_Spec("count", spec.column))].cast(pa.float64())
            total = pc.divide(groups.sum(pc.multiply(values, weights)), groups.sum(weights))
        elif function == "sum":
            total = _checked_sum(groups, values, field)
        else:
            total = groups.extreme(values, is_greatest=function == "max")
        rows = rows.set_column(position, field, total)
    return rows


def _parse(aggregate: Sequence[str]) -> list[_Spec]:
    return [_Spec(*_core.parse_aggregate(text)) for text in aggregate or ["count"]]


class _Groups:
    """Assigns each partial aggregate to one of `count` rows. A row with no values gets null."""

    def __init__(self, rows: npt.NDArray[np.integer], count: int) -> None:
        self._rows, self._count = rows, count

    def sum(self, values: pa.ChunkedArray) -> pa.ChunkedArray:
        table = pa.table({"row": self._rows, "value": values})
        sums = table.group_by("row", use_threads=False).aggregate([("value", "sum")])
        return self._spread(sums["value_sum"], sums["row"].to_numpy())

    def extreme(self, values: pa.ChunkedArray, is_greatest: bool) -> pa.ChunkedArray:
        # Arrow's own minimum and maximum ignore NaN, but its sort puts NaN last, as the engine does.
        order = pc.sort_indices(values).to_numpy()[: len(values) - values.null_count]
        order = order[::-1] if is_greatest else order
        rows, firsts = np.unique(self._rows[order], return_index=True)
        return self._spread(values.take(order[firsts]), rows)

    def _spread(self, values: pa.ChunkedArray, rows: npt.NDArray[np.integer]) -> pa.ChunkedArray:
        """Return a column that has `values` in `rows`, which are distinct."""
        sources = np.full(self._count, -1)
        sources[rows] = np.arange(len(rows))
        return values.take(pa.array(sources, mask=sources < 0))


def _checked_sum(groups: _Groups, values: pa.ChunkedArray, field: pa.Field) -> pa.ChunkedArray:
    if pa.types.is_floating(field.type):
        return groups.sum(values)
    total = groups.sum(values.cast(pa.decimal256(MAX_DIGITS, getattr(field.type, "scale", 0))))
    try:
        return total.cast(field.type)
    except pa.ArrowInvalid:
        raise ValueError(f"{field.name} overflows: a sum does not fit the type {field.type}") from None
