"""The boxes by which geometries are entered in tiles."""

from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import twolayer
from twolayer import _core
from twolayer._types import Floats


def take_boxes(column: _core.Column) -> Floats:
    """Each row's box, or NaN if it is missing. The column has no faults, and loses its shapes.

    The boxes are read back from an index, so that they are the very ones that a tile's index will have.
    shapely's differ for a polygon whose hole leaves its shell.
    """
    boxes = np.full((len(column), 4), np.nan)
    column.keep_boxes()
    with TemporaryDirectory() as folder:
        path = Path(folder, "boxes.tl")
        options = _core.BuildOptions(path, force=False, sync=False, memory=None)
        with closing(_core.Builder(options, None)) as builder:
            builder.add(np.arange(len(column), dtype=np.uint64), column)
            builder.finish()
        with twolayer.open(path) as index:
            present = np.sort(index.ids())
            boxes[present] = index.bounds(present)
    return boxes
