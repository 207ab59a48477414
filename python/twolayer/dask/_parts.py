"""The index files of a data set, as tasks are given them."""

import errno
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import twolayer
from twolayer.dask._manifest import Contents
from twolayer.dask._tiling import Slot


class Part(NamedTuple):
    path: Path
    contents: Contents

    def open(self) -> twolayer.Index:
        index = open_file(self.path)
        if (len(index), index.extent) != self.contents:
            raise twolayer.BadIndexError(
                f"{self.path}: it holds {len(index)} objects in {index.extent}, but the manifest has "
                f"{self.contents.objects} in {self.contents.extent}; restore or rebuild the data set"
            )
        return index


Parts = Mapping[Slot, Part]


def open_file(path: Path) -> twolayer.Index:
    try:
        return twolayer.open(path)
    except FileNotFoundError:
        if not path.parent.parent.exists():
            hint = "this machine cannot see the data set; all need it at the same path"
        elif not path.parent.exists():
            hint = "the data set has been replaced since it was opened; open it again"
        else:
            hint = "a file of the data set is missing; restore or rebuild it"
        raise FileNotFoundError(errno.ENOENT, hint, str(path)) from None
