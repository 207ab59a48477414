"""Handing calls to Dask.

Arguments are bound with `partial` first. Dask would otherwise search each for tasks, item by item.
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
Columns = Sequence[Ids]


def run(calls: Iterable[Callable[[], T]]) -> list[T]:
    """Make these calls on the current scheduler, and wait for what they return."""
    return run_and_combine(calls, list)


def run_and_combine(calls: Iterable[Callable[[], T]], combine: Callable[[list[T]], U]) -> U:
    """As `run`, but a last task takes what the calls return, and only its own result comes back."""
    # One graph, as merging those of a `delayed` for each call takes quadratic time.
    name = f"twolayer-build-{uuid4().hex}"
    graph = {(name, number): (call,) for number, call in enumerate(calls)}
    result: U = Delayed(name, {**graph, name: (combine, list(graph))}).compute()  # type: ignore[no-untyped-call]
    return result


def lazy_frame(
    label: str, names: Sequence[str], calls: Sequence[Callable[[], list[Columns]]]
) -> dd.DataFrame:
    """A frame with a partition for each call, which gives its rows in any number of pieces."""
    partition = partial(_partition, names)
    frame: dd.DataFrame = dd.from_map(  # type: ignore[no-untyped-call]
        partition, list(calls) or [list], meta=partition(list), label=label, enforce_metadata=False
    )
    return frame


def _partition(names: Sequence[str], call: Callable[[], list[Columns]]) -> pd.DataFrame:
    pieces = call() or [[np.empty(0, np.uint64)] * len(names)]
    columns = (its[0] if len(its) == 1 else np.concatenate(its) for its in zip(*pieces, strict=True))
    return pd.DataFrame(dict(zip(names, columns, strict=True)), copy=False)
