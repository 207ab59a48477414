"""Prepares rows for a build or an insert: checks them, and pairs them with their ids."""

from collections.abc import Iterator

import numpy as np

from twolayer._core import Column
from twolayer._read.source import Source
from twolayer._types import Ids


def chunks_to_store(source: Source, ids: Ids | None) -> Iterator[tuple[Ids, Column]]:
    """Yield the ids and the rows of each chunk, after applying the source's filter to it.

    The ids come from `ids` if it is given, else from the source's id column, else from the row numbers.
    """
    if ids is not None and source.rows is not None:
        _check_length(ids, source.rows)
    end = 0
    for column, column_ids in source.chunks:
        start, end = source.row_filter.apply(column, source.is_single)
        if ids is None:
            yield np.arange(start, end, dtype=np.uint64) if column_ids is None else column_ids, column
        elif end <= len(ids):
            yield ids[start:end], column
        else:
            raise ValueError(f"there are {len(ids)} ids, but more rows")
    if ids is not None:
        _check_length(ids, end)
    source.row_filter.finish()


def _check_length(ids: Ids, rows: int) -> None:
    if len(ids) != rows:
        raise ValueError(f"there are {len(ids)} ids for {rows} rows")
