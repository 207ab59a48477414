"""Submits tasks to Dask, either immediately (for builds) or as a lazy data frame (for queries and joins).

Every task is a callable with no arguments. Callers bind the arguments with `functools.partial`, because
Dask would otherwise search each argument for nested tasks, item by item.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TypeVar
from uuid import uuid4

import dask.dataframe as dd
import numpy as np
import pandas as pd  # type: ignore[import-untyped]
from dask.delayed import Delayed

from twolayer._types import Ids

T = TypeVar("T")
U = TypeVar("U")
# A chunk: some rows of a result, as one array for each column.
Columns = Sequence[Ids]


def run_tasks(calls: Iterable[Callable[[], T]]) -> list[T]:
    """Run each call as a task on the current scheduler. Wait for them, and return their results in order."""
    return run_and_combine(calls, list)


def run_and_combine(calls: Iterable[Callable[[], T]], combine: Callable[[list[T]], U]) -> U:
    """Run each call as a task, and pass the list of their results to `combine` in one final task.

    Only the result of `combine` is sent back to the client.
    """
    # We build one graph by hand. With a `delayed` for each call, merging their graphs takes quadratic time.
    name = f"twolayer-build-{uuid4().hex}"
    # In a Dask graph, a task is a tuple of a function and its arguments. A key stands for its task's result.
    graph = {(name, number): (call,) for number, call in enumerate(calls)}
    result: U = Delayed(name, {**graph, name: (combine, list(graph))}).compute()  # type: ignore[no-untyped-call]
    return result


def lazy_frame(
    label: str, names: Sequence[str], calls: Sequence[Callable[[], list[Columns]]]
) -> dd.DataFrame:
    """Return a lazy frame with the columns `names`, and one partition for each call.

    Each call returns its rows as a list of chunks, and each chunk has one array for each of `names`. With
    no calls, the frame has one empty partition. `label` names the tasks in Dask's graph and dashboard.
    """
    partition = partial(_partition, names)
    # `list()` returns no chunks, so `list` serves as a call with no rows. It gives the empty frame from which
    # Dask learns the column types (`meta`), and the only partition if there are no calls.
    frame: dd.DataFrame = dd.from_map(  # type: ignore[no-untyped-call]
        partition, list(calls) or [list], meta=partition(list), label=label, enforce_metadata=False
    )
    return frame


def _partition(names: Sequence[str], call: Callable[[], list[Columns]]) -> pd.DataFrame:
    """Run one call, and concatenate its chunks into a pandas frame."""
    pieces = call() or [[np.empty(0, np.uint64)] * len(names)]
    columns = (
        chunks[0] if len(chunks) == 1 else np.concatenate(chunks) for chunks in zip(*pieces, strict=True)
    )
    return pd.DataFrame(dict(zip(names, columns, strict=True)), copy=False)
