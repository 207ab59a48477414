"""Names for the types that recur."""

import os
from typing import Any, Literal, TypeAlias

import numpy as np
import numpy.typing as npt

Ids: TypeAlias = npt.NDArray[np.uint64]
Floats: TypeAlias = npt.NDArray[np.float64]
Positions: TypeAlias = npt.NDArray[np.int64]
Objects: TypeAlias = npt.NDArray[np.object_]
StrPath: TypeAlias = str | os.PathLike[str]

# Geometries in any of the forms that `build` lists. Most belong to libraries that may be absent.
Data: TypeAlias = Any

Predicate: TypeAlias = Literal[
    "intersects",
    "contains",
    "contains_properly",
    "within",
    "covers",
    "covered_by",
    "touches",
    "crosses",
    "overlaps",
    "dwithin",
]
