"""Accepts a coordinate reference system (CRS) in its Python forms. The rules for CRSs are in Rust."""

from typing import Any

import numpy as np

from twolayer import _core


def name_of(crs: Any) -> str | None:
    """Return the name to record for a CRS that is given as text, an EPSG code or a `pyproj.CRS`."""
    if crs is None:
        return None
    if isinstance(crs, str):
        if name := _core.crs_given(crs):
            return name
        raise ValueError(f"crs must be a name such as 'EPSG:4326', but is {crs.strip() or 'empty'}")
    if isinstance(crs, (int, np.integer)):
        return f"EPSG:{crs}"
    if hasattr(crs, "to_wkt"):
        return _core.crs_name(crs.to_wkt())
    raise TypeError(f"crs must be a name, an EPSG code or a pyproj.CRS, but is {crs!r}")


def check_same(left: object, left_crs: str | None, right: object, right_crs: str | None) -> None:
    """Raise `ValueError` if both CRSs are known and they differ. `left` and `right` name their owners."""
    if left_crs and right_crs and not _core.same_crs(left_crs, right_crs):
        raise ValueError(
            f"{left} is in {_short(left_crs)}, but {right} is in {_short(right_crs)}; "
            "convert one, or if they agree, pass assume_same_crs=True"
        )


def _short(name: str) -> str:
    return name if len(name) <= 80 else name[:77] + "..."
