"""Reads the geometries that an index or a data set is queried or joined with."""

from typing import Any, NamedTuple

from twolayer import _crs, _report
from twolayer._core import Column, RowFilter
from twolayer._read.dispatch import read
from twolayer._read.source import Request
from twolayer._types import Data


class Options(NamedTuple):
    """The arguments of a query or a join that say how to read its geometries."""

    crs: Any
    to_crs: Any
    lat_lon: str | None
    assume_same_crs: bool


class Geometries(NamedTuple):
    """Valid geometries in the CRS of the index, and the filter that has examined them."""

    column: Column
    row_filter: RowFilter
    # Whether the data was one geometry, and not a list of geometries.
    is_single: bool


def read_geometries(
    data: Data,
    index: str,
    index_crs: str | None,
    options: Options,
    *,
    windows: bool,
    wraps: bool,
    caller: str = "query",
) -> Geometries:
    """Read, check and reproject the geometries for the index that is called `index`.

    `windows` accepts infinite windows, and `wraps` accepts those that cross 180°.
    """
    crs, to_crs = _crs.definition_of(options.crs), _crs.definition_of(options.to_crs, "to_crs")
    if not options.assume_same_crs:
        _crs.check_target(index, index_crs, to_crs)
    row_filter = RowFilter("the data", caller, crs, to_crs, bool(options.assume_same_crs), windows, wraps)
    source = read(data, row_filter, Request(lat_lon=options.lat_lon))
    column = source.read_all()
    if not options.assume_same_crs:
        _crs.check_data(index, index_crs, row_filter.crs)
    _report.log(row_filter.operations())
    return Geometries(column, row_filter, source.is_single)
