"""Converts the user's data to native columns of geometries, without a Python loop over its rows.

`read` (in `dispatch`) recognises the kind of data and returns a `Source`, which yields it in chunks.
`arrays` decodes NumPy arrays and lists, and `shapes` handles shapely geometries. A native `RowFilter`
then checks and reprojects the chunks: `storing` applies it for a build or an insert, and `queries` for a
query or a join. `attributes` adds the values of a table's other columns to the chunks that are stored.

Recognising data imports no optional library. If a library has not been imported, the data cannot be one
of its objects.
"""

from twolayer._read.attributes import choose_attributes, with_attributes
from twolayer._read.dispatch import read, read_one
from twolayer._read.queries import Geometries, Options, read_geometries
from twolayer._read.shapes import to_shapely
from twolayer._read.source import CHUNK_ROWS, Request, Source
from twolayer._read.storing import chunks_to_store

__all__ = [
    "CHUNK_ROWS",
    "Geometries",
    "Options",
    "Request",
    "Source",
    "choose_attributes",
    "chunks_to_store",
    "read",
    "read_geometries",
    "read_one",
    "to_shapely",
    "with_attributes",
]
