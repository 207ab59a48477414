"""Turns tasks that return Arrow tables into a lazy data frame.

Every partition of a Dask frame must have the same types, so a column's pandas type follows from its Arrow
field alone, and not from whether a partition happens to contain a null.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import dask.dataframe as dd
import pandas as pd  # type: ignore[import-untyped]
import pyarrow as pa  # type: ignore[import-untyped]
from dask.delayed import Delayed, delayed

# The pandas types for columns that may have nulls. Floats and timestamps have NaN and NaT instead.
NULLABLE_TYPES = {
    pa.bool_(): pd.BooleanDtype(),
    pa.int64(): pd.Int64Dtype(),
    pa.uint64(): pd.UInt64Dtype(),
    pa.string(): pd.StringDtype("pyarrow"),
}


def task(label: str, call: Callable[..., pa.Table], inputs: Sequence[Delayed] = ()) -> Delayed:
    """Return a task that passes the results of `inputs` to `call`. `label` names it in Dask's dashboard."""
    result: Delayed = delayed(call, name=label, traverse=False)(*inputs)
    return result


def lazy_table(schema: pa.Schema, tables: Sequence[Delayed]) -> dd.DataFrame:
    """Return a frame with one partition for each task, or with one empty partition if there are none."""
    meta = _to_frame(schema.empty_table())
    frames = [task("twolayer-to-pandas", _to_frame, [table]) for table in tables]
    frame: dd.DataFrame = dd.from_delayed(
        frames or [task("twolayer-to-pandas", partial(_to_frame, schema.empty_table()))],
        meta=meta,
        verify_meta=False,
    )
    return frame


def _to_frame(table: pa.Table) -> pd.DataFrame:
    return pd.DataFrame({it.name: _to_series(it, table[it.name]) for it in table.schema}, copy=False)


def _to_series(field: pa.Field, column: pa.ChunkedArray) -> Any:
    kind = field.type
    if (
        kind == pa.float64()
        or pa.types.is_timestamp(kind)
        or (pa.types.is_integer(kind) and not field.nullable)
    ):
        return column.to_pandas()
    # Dask would turn a column of Python objects, such as decimals or bytes, into text.
    return column.to_pandas(types_mapper=lambda _: NULLABLE_TYPES.get(kind) or pd.ArrowDtype(kind))
