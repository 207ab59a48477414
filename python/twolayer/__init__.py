"""A spatial index in one file, queried in place.

>>> index = twolayer.build("roads.tl", [(0, 0, 2, 1), (5, 5, 6, 6)], ids=[7, 8])
>>> index.query((1, 0, 4, 4)).tolist()
[7]

`build` and `open` give an `Index`. `sjoin` and `sjoin_nearest` stand in for GeoPandas' functions,
and need no file. Only NumPy is required: other libraries are used when their objects are given.
"""

from twolayer import _core
from twolayer._build import build
from twolayer._core import BadIndexError
from twolayer._index import Index
from twolayer._index import open as open
from twolayer._options import set_threads
from twolayer._sjoin import sjoin, sjoin_nearest
from twolayer._write import Batch, Writer

__version__ = _core.VERSION
# `open` is public too, but a star import must not hide the built-in one.
__all__ = [
    "BadIndexError",
    "Batch",
    "Index",
    "Writer",
    "build",
    "set_threads",
    "sjoin",
    "sjoin_nearest",
]

# Pickles hold these names, and must outlast any move of a private module.
for _public in (Batch, Index, Writer, build, open, set_threads, sjoin, sjoin_nearest):
    _public.__module__ = __name__
del _public
