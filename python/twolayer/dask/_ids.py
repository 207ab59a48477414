"""Checks that no two objects of a build have the same id.

The ids may not fit in one worker's memory, so the check takes two rounds of tasks. The first hashes each
piece's ids into buckets, which puts equal ids in the same bucket. The second sorts each bucket and looks
for equal neighbours.
"""

from bisect import bisect_right
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa  # type: ignore[import-untyped]

from twolayer.dask._runs import Run, RunFile, group_by_key, write_runs
from twolayer.dask._staging import Piece
from twolayer.dask._tasks import run_tasks
from twolayer.dask._tiling import group_positions

# The columns of a bucket. `row` counts from the start of the whole input, and is used in error messages.
SCHEMA = pa.schema({"id": pa.uint64(), "row": pa.uint64()})
# 2**64 divided by the golden ratio (Fibonacci hashing). It spreads evenly spaced ids over all buckets.
HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


def check_distinct(work: Path, pieces: list[Piece], first_rows: list[int], buckets: int) -> None:
    """Raise `ValueError` if any id is repeated, naming the smallest such id and its first two rows.

    `first_rows` gives the position of each piece's first row in the whole input.
    """
    bucket_files = run_tasks(
        partial(_hash_into_buckets, work, piece.run, first_row, buckets)
        for piece, first_row in zip(pieces, first_rows, strict=True)
    )
    repeats = [
        found
        for found in run_tasks(
            partial(_smallest_repeat, runs) for runs in group_by_key(bucket_files).values()
        )
        if found
    ]
    if repeats:
        repeated, *rows = min(repeats)
        owners = [bisect_right(first_rows, row) - 1 for row in rows]
        first, second = (
            pieces[n].origin.describe_row(row - first_rows[n]) for n, row in zip(owners, rows, strict=True)
        )
        raise ValueError(f"{second}: id {repeated} is repeated, from {first}; ids must be distinct")


def _hash_into_buckets(work: Path, staged: Run, first_row: int, buckets: int) -> RunFile[int]:
    """Write one piece's ids and row numbers to a file that has a run for each non-empty bucket."""
    batch = staged.read()
    ids, rows = batch["id"].to_numpy(), batch["row"].to_numpy() + np.uint64(first_row)
    keys = ((ids * HASH_MULTIPLIER) >> np.uint64(32)).astype(np.intp) % buckets
    batches = (
        (key, pa.record_batch([ids[positions], rows[positions]], schema=SCHEMA))
        for key, positions in group_positions(keys)
    )
    return write_runs(work, SCHEMA, batches)


def _smallest_repeat(runs: list[Run]) -> tuple[int, int, int] | None:
    """Return a bucket's smallest repeated id and its first two rows, or `None` if its ids are distinct."""
    table = pa.Table.from_batches([run.read() for run in runs])
    ids = table["id"].to_numpy()
    ordered = np.sort(ids)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    if not len(repeated):
        return None
    first, second = np.sort(table["row"].to_numpy()[ids == repeated[0]])[:2]
    return int(repeated[0]), int(first), int(second)
