"""Accepts a coordinate reference system (CRS) in its Python forms. The rules for CRSs are in Rust."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from twolayer import _core


def definition_of(crs: Any, keyword: str = "crs") -> str | None:
    """Return a CRS as text, from any of the forms that `pyproj.CRS` takes. `keyword` is for errors."""
    if crs is None:
        return None
    if isinstance(crs, str):
        text = crs
    elif isinstance(crs, (int, np.integer)) and not isinstance(crs, bool):
        text = f"EPSG:{crs}"
    elif isinstance(crs, tuple) and len(crs) == 2:
        text = "{}:{}".format(*crs)
    elif hasattr(crs, "to_wkt"):
        text = crs.to_wkt()
    elif isinstance(crs, Mapping):
        text = _of_parameters(crs) if "proj" in crs or "init" in crs else json.dumps(dict(crs))
    else:
        raise TypeError(f"{keyword} must be a name, an EPSG code or a pyproj.CRS, but is {crs!r}")
    if _core.crs_given(text) is None:
        raise ValueError(f"{keyword} must be a name such as 'EPSG:4326', but is {text.strip() or 'empty'}")
    return text


def _of_parameters(parameters: Mapping[str, Any]) -> str:
    """Return the PROJ string for a dictionary such as `{"proj": "utm", "zone": 33, "south": True}`."""
    terms = []
    for key, value in parameters.items():
        if value is None or value is True:
            terms.append(f"+{key}")
        elif value is not False:
            terms.append(f"+{key}={','.join(map(str, value)) if isinstance(value, list) else value}")
    return " ".join(terms)


def name_of(crs: Any, keyword: str = "crs") -> str | None:
    """Return the name to record for a CRS in any form that `definition_of` takes."""
    text = definition_of(crs, keyword)
    return None if text is None else _core.crs_given(text)


def check_same(left: object, left_crs: str | None, right: object, right_crs: str | None, advice: str) -> None:
    """Raise `ValueError` if both CRSs are known and they differ. `left` and `right` name their owners."""
    if left_crs and right_crs and not _core.same_crs(left_crs, right_crs):
        raise ValueError(f"{left} is in {short(left_crs)}, but {right} is in {short(right_crs)}; {advice}")


def check_data(index: object, index_crs: str | None, data_crs: str | None) -> None:
    """Raise `ValueError` if data is not in the CRS of the index or the data set that it is used with."""
    if index_crs and data_crs and index_crs != data_crs:
        advice = f"reproject the data with {to_crs(index_crs)}, or if they agree, pass assume_same_crs=True"
        check_same(index, index_crs, "the data", data_crs, advice)


def check_indexes(left: object, left_crs: str | None, right: object, right_crs: str | None) -> None:
    """Raise `ValueError` if two indexes, or two data sets, are in different CRSs."""
    advice = "build one of them again with to_crs=, or if they agree, pass assume_same_crs=True"
    check_same(left, left_crs, right, right_crs, advice)


def check_target(index: object, index_crs: str | None, target: Any) -> None:
    """Raise `ValueError` if an index or a data set is not in the CRS that was given as `to_crs`."""
    if (definition := definition_of(target, "to_crs")) is not None:
        _core.check_index_crs(str(index), index_crs, definition)


def to_crs(name: str) -> str:
    """Return the keyword `to_crs=` for a message, with the CRS as its value if that is short."""
    return f"to_crs={name!r}" if len(name) <= 40 else "to_crs="


def short(name: str) -> str:
    """Return the name of a CRS for a message."""
    return _core.describe_crs(name)
