"""Opens the index files of a data set. Tasks receive a `Part` for each file, and open it on the worker."""

import errno
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import twolayer
from twolayer.dask._manifest import Contents
from twolayer.dask._tiling import Slot


class Part(NamedTuple):
    """A picklable reference to one index file: its path, and the manifest's summary of it."""

    path: Path
    contents: Contents

    def open(self) -> twolayer.Index:
        """Open the file. Raise `BadIndexError` if its object count or extent differs from the manifest's."""
        index = open_file(self.path)
        if (len(index), index.extent) != self.contents:
            raise twolayer.BadIndexError(
                f"{self.path}: it holds {len(index)} objects in {index.extent}, but the manifest has "
                f"{self.contents.objects} in {self.contents.extent}; restore or rebuild the data set"
            )
        return index


# All the index files of a data set. An empty slot has no file, and so no entry here.
Parts = Mapping[Slot, Part]


def open_file(path: Path) -> twolayer.Index:
    """Open an index file of a data set. If it is missing, raise an error that gives the likely reason."""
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
