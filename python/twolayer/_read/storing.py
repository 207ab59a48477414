"""Rows on their way into an index: their ids, their faults, and the count of those skipped."""

from collections.abc import Iterator

import numpy as np

from twolayer._core import Column
from twolayer._read.source import Source
from twolayer._types import Ids


def objects_of(
    source: Source, ids: Ids | None, skipped: list[str], *, boxes: bool, skip_invalid: bool
) -> Iterator[tuple[Ids, Column]]:
    """Chunks that can be stored, with their ids. At the end, `skipped` says what was left out."""
    if ids is not None and source.rows is not None:
        _check_length(ids, source.rows)
    rows, missing, invalid, example = 0, 0, 0, ""
    for column, own_ids in source.chunks:
        start, rows = rows, rows + len(column)
        more_missing, more_invalid, fault = column.screen(finite=True)
        missing, invalid = missing + more_missing, invalid + more_invalid
        if fault and not example:
            example = f"row {start + fault[0]}: {fault[1]}"
            if not skip_invalid:
                raise ValueError(f"{example}; mend the row, or pass skip_invalid=True")
        if boxes:
            column.keep_boxes()
        if ids is None:
            yield np.arange(start, rows, dtype=np.uint64) if own_ids is None else own_ids, column
        elif rows <= len(ids):
            yield ids[start:rows], column
        else:
            raise ValueError(f"there are {len(ids)} ids, but more rows")
    if ids is not None:
        _check_length(ids, rows)
    if missing:
        skipped.append(f"skipped {missing} of {rows} rows with no geometry")
    if invalid:
        skipped.append(f"skipped {invalid} of {rows} rows as invalid, starting with {example}")


def _check_length(ids: Ids, rows: int) -> None:
    if len(ids) != rows:
        raise ValueError(f"there are {len(ids)} ids for {rows} rows")
