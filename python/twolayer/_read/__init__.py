"""Turning whatever the user gives into columns of the native module, without a loop over its rows.

A library is looked for only among those that have been imported: if it has not been, the data cannot
be one of its objects.
"""

from twolayer._read.dispatch import read
from twolayer._read.shapes import to_shapely
from twolayer._read.source import Request, Source
from twolayer._read.storing import objects_of

__all__ = ["Request", "Source", "objects_of", "read", "to_shapely"]
