"""Converts the user's data to native columns of geometries, without a Python loop over its rows.

`read` (in `dispatch`) recognises the kind of data and returns a `Source`, which yields it in chunks.
`shapes` handles shapely geometries, and `storing` prepares chunks for a build or an insert.

Recognising data imports no optional library. If a library has not been imported, the data cannot be one
of its objects.
"""

from twolayer._read.dispatch import read
from twolayer._read.shapes import to_shapely
from twolayer._read.source import Request, Source
from twolayer._read.storing import chunks_to_store

__all__ = ["Request", "Source", "chunks_to_store", "read", "to_shapely"]
