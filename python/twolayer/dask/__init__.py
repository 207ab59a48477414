"""Data sets that are too large for one machine: folders of index files, built and joined by Dask.

>>> import twolayer.dask
>>> stops = twolayer.dask.build("stops", "stops/*.parquet", ids="stop_id")  # doctest: +SKIP
>>> pairs = stops.join(twolayer.dask.open("zones"), "within")  # doctest: +SKIP

Work goes to the current Dask scheduler. The client and every worker need the folder at one path.
"""

try:
    from twolayer.dask._build import build
    from twolayer.dask._dataset import Dataset
    from twolayer.dask._dataset import open as open
except ImportError as error:
    raise ImportError(
        f"twolayer.dask needs packages that are missing ({error}); pip install 'twolayer[dask]' adds them",
        name=error.name,
    ) from error

# `open` is public too, but a star import must not hide the built-in one.
__all__ = ["Dataset", "build"]

# Pickles hold these names, and must outlast any move of a private module.
for _public in (Dataset, build, open):
    _public.__module__ = __name__
del _public
