"""A spatial index in one file, queried in place.

`build` makes an `Index` from arrays, shapely geometries, data frames, Arrow data or GIS files, and
`open` opens one that was built before. An `Index` finds objects by location and by their attributes, finds
nearest neighbours, and joins with other data. `join` joins any two of those kinds of data, with no index
file. It and `Index.read` return their `Results` as an Arrow stream. `sjoin` and `sjoin_nearest` can replace
the GeoPandas functions of the same names.

Only NumPy is required. shapely, pandas and GeoPandas are imported only when you pass their objects
or ask for them.

Examples:
    >>> index = twolayer.build("roads.tl", [(0, 0, 2, 1), (5, 5, 6, 6)], ids=[7, 8])
    >>> index.query((1, 0, 4, 4)).tolist()
    [7]
"""

from twolayer import _core
from twolayer._build import build
from twolayer._core import BadIndexError
from twolayer._index import Index
from twolayer._index import open as open
from twolayer._options import set_threads
from twolayer._results import Results
from twolayer._sjoin import sjoin, sjoin_nearest
from twolayer._streaming_join import join as join
from twolayer._write import Batch, Writer

__version__ = _core.VERSION
# `open` and `join` are public too, but a star import must not hide other functions of those names.
__all__ = [
    "BadIndexError",
    "Batch",
    "Index",
    "Results",
    "Writer",
    "build",
    "set_threads",
    "sjoin",
    "sjoin_nearest",
]

# A pickle records the module of each class and function. Recording the public module keeps old
# pickles loadable when a private module moves.
for _public in (Batch, Index, Results, Writer, build, join, open, set_threads, sjoin, sjoin_nearest):
    _public.__module__ = __name__
del _public
