"""Writes the input files of the build cases into the current folder: write_inputs.py BOXES

Every file has a text, an integer and a real column. The slower formats have fewer rows, so that each
build takes a similar time.
"""

import sys
from typing import Any

import geopandas  # type: ignore[import-untyped]
import numpy as np
import shapely


def places(count: int, polygons: bool) -> Any:
    """Returns a GeoDataFrame of points or hexagons, spread over the world."""
    numbers = np.random.default_rng(1)
    centres = numbers.uniform([-179, -89], [179, 89], (count, 2))
    angles = np.linspace(0, -2 * np.pi, 7)[:-1]
    hexagons = centres[:, None] + 0.01 * np.stack([np.cos(angles), np.sin(angles)], axis=1)
    columns = {
        "name": [f"place {n}" for n in range(count)],
        "people": numbers.integers(0, 1_000_000, count),
        "area": numbers.uniform(0, 99, count).round(3),
    }
    shapes = shapely.polygons(hexagons.round(7)) if polygons else shapely.points(centres.round(7))
    return geopandas.GeoDataFrame(columns, geometry=shapes, crs=4326)


def main(boxes: int) -> None:
    points, polygons = places(boxes // 8, polygons=False), places(boxes // 20, polygons=True)
    table = points.drop(columns="geometry").assign(x=points.geometry.x, y=points.geometry.y)
    table.to_csv("points.csv", index=False)
    points.to_parquet("points.parquet", row_group_size=100_000)
    polygons.to_parquet("polygons.parquet", row_group_size=100_000)
    polygons.to_file("polygons.shp", use_arrow=True)
    polygons[: boxes // 50].to_file("polygons.geojson", use_arrow=True)


if __name__ == "__main__":
    main(int(sys.argv[1]))
