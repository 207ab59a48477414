"""Shuffles rows between the tasks of a build, through Arrow files in the work folder.

A task writes one file, with a record batch for each destination. Such a batch is called a run, and its
destination, such as a slot or a hash bucket, is its key. The client groups the runs by key, and gives each
group to one task of the next step.

The client handles only file names, never rows. The files outlive the worker that wrote them, so the death
of a worker does not lose the rows that its finished tasks wrote.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

import pyarrow as pa  # type: ignore[import-untyped]

from twolayer.dask._folder import unique_path

Key = TypeVar("Key")


class Run(NamedTuple):
    """A reference to one record batch: the path of an Arrow file, and the batch's position in that file."""

    path: str
    batch: int

    def read(self) -> pa.RecordBatch:
        """Return the batch. It is memory-mapped, so only the columns that are used are read from disk."""
        with pa.memory_map(self.path) as file:
            return pa.ipc.open_file(file).get_batch(self.batch)


@dataclass(frozen=True)
class RunFile(Generic[Key]):
    """An Arrow file, and the key of each of its runs in file order.

    This is not a dict from key to run, because Dask would turn a dict's `Slot` keys into plain tuples.
    """

    path: str
    keys: list[Key]


def write_runs(work: Path, schema: pa.Schema, batches: Iterable[tuple[Key, pa.RecordBatch]]) -> RunFile[Key]:
    """Write each (key, batch) pair as a run of one new file in the folder `work`."""
    path, keys = str(unique_path(work, ".arrow")), []
    with pa.OSFile(path, "wb") as file, pa.ipc.new_file(file, schema) as writer:
        for key, batch in batches:
            writer.write_batch(batch)
            keys.append(key)
    return RunFile(path, keys)


def group_by_key(files: Iterable[RunFile[Key]]) -> dict[Key, list[Run]]:
    """Collect the runs of all the files, grouped by key."""
    gathered = defaultdict(list)
    for file in files:
        for batch, key in enumerate(file.keys):
            gathered[key].append(Run(file.path, batch))
    return gathered
