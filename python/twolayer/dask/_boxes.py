"""Computes the bounding boxes that decide which tiles a geometry is assigned to."""

from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import twolayer
from twolayer import _core
from twolayer._types import Floats


def take_boxes(column: _core.Column) -> Floats:
    """Return each row's bounding box as (xmin, ymin, xmax, ymax), or four NaNs if the row is missing.

    `column` must contain no invalid rows. It is modified: each shape is replaced by its bounding box.

    The boxes are read back from a temporary index, so that they are identical to the boxes that a tile's
    index will store. Shapely's bounds are different for a polygon whose hole extends outside its shell.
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
