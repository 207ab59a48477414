"""Moving rows between tasks, through Arrow files in the build's folder.

They outlive the worker that wrote them, so its death costs no finished work. The client handles
only their names.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

import pyarrow as pa  # type: ignore[import-untyped]

from twolayer.dask._folder import fresh_name

Key = TypeVar("Key")


class Run(NamedTuple):
    """One record batch of a file."""

    path: str
    batch: int

    def read(self) -> pa.RecordBatch:
        """Map the rows. Only the columns that are used come from the disk."""
        with pa.memory_map(self.path) as file:
            return pa.ipc.open_file(file).get_batch(self.batch)


@dataclass(frozen=True)
class RunFile(Generic[Key]):
    """A file with a run for each key. As a dict, Dask would send the keys as plain tuples."""

    path: str
    keys: list[Key]


def write_runs(work: Path, schema: pa.Schema, batches: Iterable[tuple[Key, pa.RecordBatch]]) -> RunFile[Key]:
    path, keys = str(fresh_name(work, ".arrow")), []
    with pa.OSFile(path, "wb") as file, pa.ipc.new_file(file, schema) as writer:
        for key, batch in batches:
            writer.write_batch(batch)
            keys.append(key)
    return RunFile(path, keys)


def by_key(files: Iterable[RunFile[Key]]) -> dict[Key, list[Run]]:
    """The runs that many files have for each key."""
    gathered = defaultdict(list)
    for file in files:
        for batch, key in enumerate(file.keys):
            gathered[key].append(Run(file.path, batch))
    return gathered
