"""Build, query and join spatial data on many machines with Dask.

A data set is a folder of index files. The plane is divided into tiles, and each tile's objects are
indexed separately, so that Dask can process the tiles in parallel. `build` writes a data set and `open`
opens one. Both return a `Dataset`, whose queries and joins produce lazy Dask data frames.

Tasks run on the current Dask scheduler. The client and every worker must see the folder at the same path.

Examples:
    >>> import geopandas, shapely, twolayer.dask
    >>> points = shapely.points([(1, 1), (2, 2), (8, 8)])
    >>> geopandas.GeoDataFrame(geometry=points).to_parquet("stops.parquet")
    >>> stops = twolayer.dask.build("stops", "stops.parquet", force=True)
    >>> sorted(stops.query((0, 0, 5, 5)).compute()["id"])
    [0, 1]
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

# A pickle records the module of each class and function. We report the public module, so that stored
# pickles still load if a private module is renamed.
for _public in (Dataset, build, open):
    _public.__module__ = __name__
del _public
