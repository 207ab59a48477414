"""Write and read files of every format with GeoPandas: formats.py write FOLDER COUNT | read FILE

`write` creates points.* and polygons.* in each format. `read` prints the seconds needed to read a file and
build its `sindex`, followed by the number of features and their extent.
"""

import resource
import signal
import sys
import time
from pathlib import Path

import geopandas  # type: ignore[import-untyped]
import numpy as np
import pandas  # type: ignore[import-untyped]
import shapely

MAX_BYTES = 16 << 30
MAX_SECONDS = 900


def write(folder: Path, count: int) -> None:
    random = np.random.default_rng(1)
    centres = random.uniform([-179, -89], [179, 89], (count, 2))
    angles = np.linspace(0, -2 * np.pi, 7)[:-1]
    hexagons = centres[:, None] + 0.01 * np.stack([np.cos(angles), np.sin(angles)], axis=1)
    columns = {"name": [f"place {n}" for n in range(count)], "size": random.uniform(0, 99, count)}
    for name, shapes in [
        ("points", shapely.points(centres.round(7))),
        ("polygons", shapely.polygons(hexagons.round(7))),
    ]:
        frame = geopandas.GeoDataFrame(columns, geometry=shapes, crs=4326)
        for extension in ["geojson", "shp", "fgb", "gpkg"]:
            frame.to_file(folder / f"{name}.{extension}", use_arrow=True)
        frame.to_parquet(folder / f"{name}.parquet")
        if name == "points":
            table = pandas.DataFrame({**columns, "x": frame.geometry.x, "y": frame.geometry.y})
        else:
            table = pandas.DataFrame({**columns, "wkt": shapely.to_wkt(shapes, 7)})
        table.to_csv(folder / f"{name}.csv", index=False)


def read(path: Path) -> None:
    """Time reading and indexing a file. Only the geometry is read, as in a build that keeps no columns."""
    start = time.perf_counter()
    if path.suffix == ".parquet":
        shapes = geopandas.read_parquet(path, columns=["geometry"]).geometry
    elif path.suffix != ".csv":
        shapes = geopandas.read_file(path, engine="pyogrio", use_arrow=True, columns=[]).geometry
    elif path.stem == "points":
        table = pandas.read_csv(path, usecols=["x", "y"], engine="pyarrow")
        shapes = geopandas.GeoSeries.from_xy(table.x, table.y)
    else:
        table = pandas.read_csv(path, usecols=["wkt"], engine="pyarrow")
        shapes = geopandas.GeoSeries.from_wkt(table.wkt)
    count = len(shapes.sindex)
    print(time.perf_counter() - start, count, *shapes.total_bounds)


def main() -> None:
    resource.setrlimit(resource.RLIMIT_AS, (MAX_BYTES, MAX_BYTES))
    signal.alarm(MAX_SECONDS)
    match sys.argv[1:]:
        case ["write", folder, count]:
            write(Path(folder), int(count))
        case ["read", path]:
            read(Path(path))
        case _:
            sys.exit(__doc__)


if __name__ == "__main__":
    main()
