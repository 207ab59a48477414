"""Type aliases that the package's signatures share."""

import os
from typing import Any, Literal, TypeAlias

import numpy as np
import numpy.typing as npt

Ids: TypeAlias = npt.NDArray[np.uint64]
Floats: TypeAlias = npt.NDArray[np.float64]
Positions: TypeAlias = npt.NDArray[np.int64]
Objects: TypeAlias = npt.NDArray[np.object_]
StrPath: TypeAlias = str | os.PathLike[str]

# `T | MaybeNone` marks a value that is `None` only in a case that the caller chose, so that type
# checkers do not demand a test for `None` from everyone else. The standard library's stubs do the same.
MaybeNone: TypeAlias = Any

# Geometries in any form that `build` accepts. This is `Any` because most of those types belong to
# optional libraries.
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
