"""Recognises data that is given as paths, and converts the arguments that say how to read files."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from typing import NamedTuple

from twolayer import _core
from twolayer._types import Data, StrPath

# Matches text that is probably meant as a path, because it has a wildcard or a file extension.
_LIKE_A_PATH = re.compile(r"[^({]*(\*[^({]*|\.[A-Za-z]\w+)")


class FileOptions(NamedTuple):
    """The arguments of `build` with these names, in the form that the native module takes."""

    ids: str | None
    geometry: list[str] | None
    lat_lon: str | None
    skip_invalid: bool
    layer: str | None
    format: str | None
    encoding: str | None

    @staticmethod
    def of(
        ids: str | None,
        geometry: str | Sequence[str] | None,
        lat_lon: str | None,
        skip_invalid: bool,
        layer: str | None,
        format: str | None,
        encoding: str | None,
    ) -> FileOptions:
        """Convert the user's arguments. An empty string or list leaves an option unset."""
        names = [geometry] if isinstance(geometry, str) and geometry else split_names(geometry) or None
        texts = (layer or None, format or None, encoding or None)
        return FileOptions(ids or None, names, lat_lon or None, bool(skip_invalid), *texts)


def split_names(names: str | Sequence[str] | None) -> list[str]:
    """Return a list of a file's column names. As on the command line, commas also separate names."""
    return (names if isinstance(names, str) else ",".join(names)).split(",") if names else []


def files_in(data: Data) -> list[StrPath]:
    """Return the paths that `data` consists of, or an empty list if it is not a path or a list of paths."""
    if isinstance(data, (str, os.PathLike)):
        return [data]
    return list(data) if isinstance(data, (list, tuple)) and data and _is_path(data[0]) else []


def _is_path(item: object) -> bool:
    """Return whether the first item of a list is a path. Text that can be a geometry never is."""
    if not isinstance(item, str):
        return isinstance(item, os.PathLike)
    return not _core.is_geometry_text(item) and (os.path.exists(item) or bool(_LIKE_A_PATH.fullmatch(item)))
