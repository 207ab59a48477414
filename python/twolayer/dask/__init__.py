"""Data sets that are too large for one machine: folders of index files, built and joined by Dask.

>>> import twolayer.dask
>>> stops = twolayer.dask.build("stops", "stops/*.parquet", ids="stop_id")  # doctest: +SKIP
>>> pairs = stops.join(twolayer.dask.open("zones"), "within")  # doctest: +SKIP

Work goes to the current Dask scheduler. The client and every worker need the folder at one path.
"""

try:
    from twolayer.dask._build import build
    from twolayer.dask._dataset import Dataset, open
except ImportError as error:
    raise ImportError(
        f"twolayer.dask needs packages that are missing ({error}); pip install 'twolayer[dask]' adds them",
        name=error.name,
    ) from error

__all__ = ["Dataset", "build", "open"]
