"""The check that no two objects share an id. Ids go to buckets by a hash, and a task sorts each bucket."""

from bisect import bisect_right
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa  # type: ignore[import-untyped]

from twolayer.dask._runs import Run, RunFile, by_key, write_runs
from twolayer.dask._staging import Piece
from twolayer.dask._tasks import run
from twolayer.dask._tiling import groups

# `row` counts from the start of the whole input.
SCHEMA = pa.schema({"id": pa.uint64(), "row": pa.uint64()})
# 2**64 over the golden ratio. It spreads ids that rise in even steps.
MIXER = np.uint64(0x9E3779B97F4A7C15)


def check_distinct(work: Path, pieces: list[Piece], first_rows: list[int], buckets: int) -> None:
    """Raise an error that names the least repeated id and its first two rows, if there is one."""
    dealt = run(
        partial(_deal, work, piece.run, first_row, buckets)
        for piece, first_row in zip(pieces, first_rows, strict=True)
    )
    repeats = [found for found in run(partial(_repeat, runs) for runs in by_key(dealt).values()) if found]
    if repeats:
        repeated, *rows = min(repeats)
        owners = [bisect_right(first_rows, row) - 1 for row in rows]
        first, second = (
            pieces[n].origin.place(row - first_rows[n]) for n, row in zip(owners, rows, strict=True)
        )
        raise ValueError(f"{second}: id {repeated} is repeated, from {first}; ids must be distinct")


def _deal(work: Path, staged: Run, first_row: int, buckets: int) -> RunFile[int]:
    batch = staged.read()
    ids, rows = batch["id"].to_numpy(), batch["row"].to_numpy() + np.uint64(first_row)
    keys = ((ids * MIXER) >> np.uint64(32)).astype(np.intp) % buckets
    batches = ((key, pa.record_batch([ids[held], rows[held]], schema=SCHEMA)) for key, held in groups(keys))
    return write_runs(work, SCHEMA, batches)


def _repeat(runs: list[Run]) -> tuple[int, int, int] | None:
    table = pa.Table.from_batches([run.read() for run in runs])
    ids = table["id"].to_numpy()
    ordered = np.sort(ids)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    if not len(repeated):
        return None
    first, second = np.sort(table["row"].to_numpy()[ids == repeated[0]])[:2]
    return int(repeated[0]), int(first), int(second)
