"""A question that is probably a mistake gets one warning, at the caller's line. A right one gets none."""

import json
from contextlib import contextmanager

import geopandas
import numpy as np
import pandas
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely

import twolayer
import twolayer.dask

pytestmark = pytest.mark.usefixtures("local")

TRIPS = shapely.points([(-74.01, 40.71), (-73.95, 40.75)])
ZONE = shapely.box(-74.02, 40.70, -74.0, 40.72)
ZONE_IN_FEET = shapely.box(978_000, 194_000, 985_000, 203_000)
ACROSS_180 = shapely.box(179.1, -18, -179.2, -16)


@contextmanager
def warns_once(pattern):
    with pytest.warns(UserWarning, match=pattern) as caught:
        yield
    assert [warning.filename for warning in caught] == [__file__]


def frame(shapes, crs=None):
    return geopandas.GeoDataFrame(geometry=list(shapes), crs=crs)


def dataset(name, data):
    data.to_parquet(f"{name}.parquet")
    return twolayer.dask.build(name, f"{name}.parquet", partitions=2)


def index(data):
    return twolayer.build(None, data)


# Each of these returns the number of pairs of two frames.
JOINS = {
    "sjoin": lambda left, right, **options: len(twolayer.sjoin(left, right, **options)),
    "query": lambda left, right, **options: index(right).query(left, **options).shape[1],
    "count": lambda left, right, **options: index(right).count(left, **options).sum(),
    "join": lambda left, right, **options: len(index(left).join(right, **options)[0]),
    "join of indexes": lambda left, right, **options: index(left).join_count(index(right), **options),
    "Dask query": lambda left, right, **options: len(dataset("b", right).query(left, **options)),
    "Dask join": lambda left, right, **options: len(dataset("a", left).join(dataset("b", right), **options)),
}


@pytest.mark.parametrize("join", JOINS)
@pytest.mark.parametrize(
    ("left", "right", "options", "pairs", "pattern"),
    [
        (frame(TRIPS), frame([ZONE_IN_FEET], 2263), {}, 0, "in degrees, .* in projected units.*to_crs"),
        (frame(shapely.points([(40.71, -74.01)])), frame([ZONE]), {}, 0, "with x and y swapped"),
        (frame(shapely.points([(285.99, 40.71)])), frame([ZONE]), {}, 0, "from 0 to 360"),
        (frame(TRIPS, 4326), frame([ZONE], 4326), {"distance": 500}, 2, "the distance 500 is in degrees"),
    ],
    ids=["units", "axes", "longitudes", "distance"],
)
def test_a_mistaken_join_warns_and_still_answers(join, left, right, options, pairs, pattern):
    with warns_once(pattern):
        assert JOINS[join](left, right, **options) == pairs


@pytest.mark.parametrize("join", JOINS)
@pytest.mark.parametrize(("options", "pairs"), [({}, 1), ({"distance": 0.1}, 2)])
def test_a_right_join_gives_no_warning(join, options, pairs):
    assert JOINS[join](frame(TRIPS, 4326), frame([ZONE], 4326), **options) == pairs


def test_nearest_neighbours_may_rightly_be_far_away():
    trips = index(frame(TRIPS, 4326))
    assert trips.nearest([(2.35, 48.86)]).tolist() == [[0], [1]]
    with warns_once("in degrees, .* in projected units"):
        trips.nearest([ZONE_IN_FEET])
    with warns_once("metres=True"):
        trips.nearest(TRIPS, max_distance=500)
    with warns_once("metres=True"):
        trips.self_join(distance=500)


def test_a_single_query_may_rightly_miss():
    trips = index(frame(TRIPS, 4326))
    assert trips.count((2.35, 48.86)) == trips.count((-74, 40.73)) == 0
    with warns_once("x and y swapped"):
        trips.query((40.70, -74.02, 40.72, -74.0))
    with warns_once("metres=True"):
        trips.query((-74, 40.73), distance=500)


def test_an_insert_may_extend_an_index_but_not_change_its_units():
    zones = twolayer.build("zones.tl", [ZONE_IN_FEET], crs=2263)
    with zones.batch() as batch:
        batch.insert(1, (1_050_000, 150_000))
        with warns_once('crs="EPSG:4326" with to_crs="EPSG:2263"'):
            batch.insert([2, 3], TRIPS)


def test_coordinates_that_do_not_fit_their_crs():
    with warns_once("out of range for degrees"):
        twolayer.build(None, [ZONE_IN_FEET], crs=4326)
    with warns_once("out of range for degrees"):
        dataset("a", frame([ZONE_IN_FEET], 4326))


@pytest.mark.parametrize("shape", [ACROSS_180, shapely.LineString([(179.1, -17), (-179.2, -16)])])
def test_an_edge_longer_than_180_degrees(shape):
    long, places = frame([shapely.Point(1, 1), shape], 4326), frame(shapely.points([(1, 1), (9, -17)]), 4326)
    for call in [
        index,
        index(places).query,
        index(places).join,
        lambda it: twolayer.sjoin(places, it),
        lambda it: dataset("a", it),
    ]:
        with warns_once("row 1: an edge from longitude .* is longer than 180°"):
            call(long)
    assert len(index(frame([shapely.box(-180, -90, 180, 90)], 4326))) == 1


def curved(shape, edges, in_geo):
    """Return a table that declares its edges in GeoParquet's metadata, or else in GeoArrow's."""
    table = pa.table({"g": [shape.wkb]})
    geo = {
        "primary_column": "g",
        "columns": {"g": {"encoding": "WKB", **({"edges": edges} if in_geo else {})}},
    }
    own = {"ARROW:extension:name": "geoarrow.wkb", "ARROW:extension:metadata": json.dumps({"edges": edges})}
    field = pa.field("g", pa.binary(), metadata=None if in_geo else own)
    return pa.table(table.columns, schema=pa.schema([field], {"geo": json.dumps(geo)}))


@pytest.mark.parametrize("in_geo", [True, False])
@pytest.mark.parametrize("edges", ["spherical", "karney"])
def test_edges_that_are_declared_curved(edges, in_geo):
    trips, table = twolayer.build("trips.tl", TRIPS), curved(ZONE, edges, in_geo)
    pq.write_table(table, "in.parquet")
    with trips.batch() as batch:
        for call in [
            index,
            trips.query,
            trips.nearest,
            trips.join,
            lambda it: batch.insert(5, it),
            lambda _: twolayer.dask.build("set", "in.parquet"),
        ]:
            with warns_once(f"{edges} edges are taken as straight"):
                call(table)
    assert len(index(curved(ZONE, "planar", in_geo))) == len(index(curved(TRIPS[0], edges, in_geo))) == 1


@pytest.mark.parametrize("convert", [pandas.DataFrame, pa.table])
def test_doubtful_columns_of_a_table(convert):
    point = {"lng": [-74.01], "lat": [40.71]}
    geocoded = convert({**point, "west": [-74.1], "south": [40.6], "east": [-73.9], "north": [40.8]})
    with warns_once(r'only a viewport, use geometry=\["lng", "lat"\]'):
        index(geocoded)
    with warns_once(r'only a viewport, use only the columns \["lng", "lat"\]'):
        index(TRIPS).query(geocoded)
    with warns_once("the names lat,lng say that x and y are swapped"):
        twolayer.build(None, convert(point), geometry=["lat", "lng"])
    assert twolayer.build(None, geocoded, geometry=["lng", "lat"]).extent == (-74.01, 40.71) * 2


@pytest.mark.parametrize("convert", [pandas.DataFrame, pa.table])
def test_a_point_in_a_cell_beside_a_box(convert):
    box = {"west": [-74.1], "south": [40.6], "east": [-73.9], "north": [40.8]}
    for cell, keyword in [(TRIPS[0].wkt, "geometry"), (TRIPS[0].wkb, "geometry"), ("40.7, -74", "lat_lon")]:
        with warns_once(f'only a viewport, use {keyword}="location"'):
            index(convert({"location": [cell], **box}))
    assert len(index(convert({"location": ["New York"], **box}))) == 1


def test_each_mistake_is_one_sentence():
    trips, zones = frame(TRIPS, 4326), frame([ZONE], 4326)
    with warns_once(r"^the frames have a geographic CRS: [^\n]*the distance 500 is in degrees[^\n]*$"):
        twolayer.sjoin_nearest(trips, zones, max_distance=500)
    with warns_once(r"^CRS mismatch: .*\.\nthe frames have a geographic CRS, so distances are in degrees"):
        twolayer.sjoin_nearest(frame(TRIPS), zones)


def test_a_row_that_is_out_of_range_for_metres_is_named():
    trips, wild = frame(TRIPS, 4326), frame([*TRIPS, shapely.Point(-740.1, 407.1)], 4326)
    for call in [
        index(trips).query,
        index(trips).join,
        lambda *it, **options: twolayer.sjoin(trips, *it, **options),
    ]:
        with pytest.raises(ValueError, match="row 2: metres=True needs longitude and latitude"):
            call(wild, distance=np.float32(500), metres=True)
