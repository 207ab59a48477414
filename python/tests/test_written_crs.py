"""pyproj takes the definitions in GeoParquet and GeoPackage for the systems that their codes name.

It takes the same sample of the EPSG registry as `test_crs_registry.py`.
"""

import json
import sqlite3
from contextlib import closing

import numpy as np
import pyarrow.parquet as pq
import pyproj
import pytest
from pyproj.enums import PJType
from test_crs_registry import systems, without_codes

import twolayer

POPULAR = [4326, 4269, 3857, 2263, 27700, 2056, 3035, 3031, 3413, 5514, 27572, 6933, 8857, "ESRI:54009"]


def projjson(path):
    return json.dumps(json.loads(pq.read_metadata(path).metadata[b"geo"])["columns"]["geometry"]["crs"])


def wkt(path):
    query = "SELECT definition FROM gpkg_spatial_ref_sys JOIN gpkg_contents USING (srs_id)"
    with closing(sqlite3.connect(path)) as database:
        return database.execute(query).fetchone()[0]


def written(crs, path):
    twolayer.build(None, np.zeros((1, 2)), crs=crs).read().write(path)
    return path


@pytest.mark.parametrize(("name", "definition"), [("a.parquet", projjson), ("a.gpkg", wkt)])
def test_a_definition_equals_its_code_by_its_numbers_alone(name, definition, tmp_path):
    sample = [*map(pyproj.CRS, POPULAR), *systems(PJType.GEOGRAPHIC_2D_CRS, PJType.PROJECTED_CRS)]
    # The tables have only the horizontal part of a system with three axes.
    sample = [crs for crs in sample if len(crs.axis_info) == 2]
    texts = {crs: definition(written(crs.srs, tmp_path / name)) for crs in sample}
    assert [crs.srs for crs, text in texts.items() if pyproj.CRS(without_codes(text)) != crs] == []


@pytest.mark.parametrize(
    "crs",
    [
        "+proj=lcc +lat_1=33 +lat_2=45 +lat_0=39 +lon_0=-97.5 +datum=NAD83 +units=us-ft",
        "+proj=tmerc +lon_0=13.2 +k=0.9999 +x_0=1000 +ellps=bessel +towgs84=598,73,418,0.2,0.04,-2.4,6.7",
        "+proj=stere +lat_0=-90 +lat_ts=-68 +lon_0=20 +datum=WGS84",
        "+proj=robin +lon_0=150 +datum=WGS84",
    ],
)
def test_a_system_with_no_code_gives_the_same_coordinates(crs, tmp_path):
    def project(to):
        return pyproj.Transformer.from_crs(4326, to, always_xy=True).transform(12, -40)

    for text in (projjson(written(crs, tmp_path / "a.parquet")), wkt(written(crs, tmp_path / "a.gpkg"))):
        assert project(text) == pytest.approx(project(crs), abs=1e-3)
