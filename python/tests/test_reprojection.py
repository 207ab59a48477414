"""`to_crs=` gives the same coordinates from every form of input, and those are pyproj's."""

import logging

import dask_geopandas
import geopandas
import numpy as np
import pandas
import pyarrow as pa
import pytest
import samples
import shapely
from numpy.testing import assert_allclose

import twolayer
import twolayer.dask

pytestmark = pytest.mark.usefixtures("local")

# Shapes of every type near Berlin, rectangles among them.
SHAPES = shapely.transform(samples.shapes(400, 11, missing=False), lambda xy: xy / 100 + [13.2, 52.3])
FRAME = geopandas.GeoDataFrame(geometry=SHAPES, crs=4326)
PROJECTED = FRAME.to_crs(32633)
# A point in UTM zone 33, and the same point in longitude and latitude.
PLACE, DEGREES = (500_000, 5_761_038.2126), (15, 52)


def shapes_of(index):
    return index.geometries(np.arange(len(index)))


def test_every_form_of_input_gives_the_vertices_of_pyproj():
    FRAME.to_parquet("in.parquet")
    from_file = shapes_of(twolayer.build(None, "in.parquet", to_crs=32633))
    assert_allclose(shapely.get_coordinates(from_file), PROJECTED.get_coordinates(), rtol=0, atol=0.01)
    ewkb = shapely.to_wkb(shapely.set_srid(SHAPES, 4326), include_srid=True)
    for data, crs in [
        (FRAME, None),
        (pa.table(FRAME.to_arrow()), None),
        (ewkb, None),
        (SHAPES, 4326),
        (shapely.to_wkt(SHAPES, rounding_precision=-1), "OGC:CRS84"),
        (FRAME.set_crs(2263, allow_override=True), 4326),
    ]:
        index = twolayer.build(None, data, crs=crs, to_crs=PROJECTED.crs)
        assert index.crs == "EPSG:32633"
        assert shapely.equals_exact(shapes_of(index), from_file, 1e-6).all()


def test_a_box_is_moved_by_its_outline_and_a_polygon_by_its_vertices():
    box, options = (9, 52, 21, 53), {"crs": 4326, "to_crs": 32633}
    pandas.DataFrame([box], columns=["xmin", "ymin", "xmax", "ymax"]).to_csv("in.csv")
    outline = twolayer.build(None, [box], **options)
    assert outline.geometries(0) == twolayer.build(None, "in.csv", **options).geometries(0)
    # The southern side of the box sags below its corners.
    assert outline.extent[1] == pytest.approx(PLACE[1], abs=20)
    assert twolayer.build(None, [shapely.box(*box)], **options).extent[1] > PLACE[1] + 16_000


def test_boxes_are_those_of_the_reprojected_shapes():
    index = twolayer.build(None, FRAME, to_crs=32633, boxes=True)
    assert_allclose(index.bounds(np.arange(400)), PROJECTED.bounds, rtol=0, atol=0.01)


def test_queries_joins_and_inserts():
    index = twolayer.build("a.tl", [PLACE, (0, 0)], crs=32633)
    options = {"crs": 4326, "to_crs": index.crs}
    assert index.query(DEGREES, distance=0.01, **options).tolist() == [0]
    assert index.query((14.9, 51.9, 15.1, 52.1), **options).tolist() == [0]
    assert index.count([DEGREES, (15, 52.001)], distance=100, **options).tolist() == [1, 0]
    assert index.nearest((15, 52.001), return_distance=True, **options)[1] == pytest.approx(111.2, abs=0.1)
    assert index.join_count([DEGREES], distance=0.01, **options) == 1
    with index.batch() as batch:
        batch.insert(7, geopandas.GeoSeries.from_xy([15], [52], crs=4326), to_crs=32633)
    assert_allclose(index.bounds(7)[0, :2], PLACE, rtol=0, atol=0.01)


def test_an_index_is_never_reprojected():
    index, other = twolayer.build("a.tl", [PLACE], crs=32633), twolayer.build(None, [DEGREES], crs=4326)
    with index.batch() as batch:
        for refused in [
            lambda: index.query(FRAME, to_crs=4326),
            lambda: index.join(other, to_crs=32633),
            lambda: batch.insert(range(400), FRAME, to_crs=3857),
        ]:
            with pytest.raises(ValueError, match="the index is in .* and is never reprojected"):
                refused()
    with pytest.raises(ValueError, match="build one of them again with to_crs="):
        index.join(other)
    with pytest.raises(TypeError, match="the other side is an index"):
        index.join(other, crs=32633)
    with pytest.raises(ValueError, match="the index has no CRS"):
        twolayer.build(None, [PLACE]).query(FRAME, to_crs=32633)
    assert index.join_count(index, to_crs=32633) == 1


def test_data_with_no_crs_is_an_error_that_names_the_keyword():
    frame = geopandas.GeoDataFrame(geometry=[shapely.Point(DEGREES)])
    frame.to_parquet("in.parquet")
    for refused in [
        lambda: twolayer.build(None, frame, to_crs=32633),
        lambda: twolayer.build(None, "in.parquet", to_crs=32633),
        lambda: twolayer.build(None, [PLACE], crs=32633).query(DEGREES, to_crs=32633),
        lambda: twolayer.dask.build("set", "in.parquet", to_crs=32633),
    ]:
        with pytest.raises(ValueError, match=r"no CRS.* crs="):
            refused()


def test_a_row_that_cannot_be_reprojected_is_a_bad_row():
    frame = geopandas.GeoDataFrame(geometry=shapely.points([DEGREES, (15, 520)]), crs=4326)
    with pytest.raises(ValueError, match="row 1: .*skip_invalid=True"):
        twolayer.build(None, frame, to_crs=32633)
    with pytest.warns(UserWarning, match="skipped 1 of 2 rows as invalid, starting with row 1"):
        index = twolayer.build(None, frame, to_crs=32633, skip_invalid=True)
    assert index.ids().tolist() == [0]
    with pytest.raises(ValueError, match="^row 1: "):
        index.query(frame, to_crs=32633)
    with pytest.raises(ValueError, match="partition 0 of the frame: row 1: "):
        twolayer.dask.build("set", dask_geopandas.from_geopandas(frame, 1), to_crs=32633)


def test_a_datum_operation_is_logged_with_its_accuracy(caplog):
    frame = geopandas.GeoDataFrame(geometry=[shapely.Point(-0.1, 51.5)], crs=4326)
    frame.to_parquet("in.parquet")
    index = twolayer.build("a.tl", frame, to_crs=27700)
    with index.batch() as batch:
        for call in [
            lambda: twolayer.build(None, frame, to_crs=27700),
            lambda: twolayer.build(None, "in.parquet", to_crs=27700),
            lambda: twolayer.dask.build("set", "in.parquet", to_crs=27700),
            lambda: index.query(frame, to_crs=27700),
            lambda: batch.insert(1, frame, to_crs=27700),
        ]:
            caplog.clear()
            with caplog.at_level(logging.INFO, "twolayer"):
                call()
            assert {(record.name, record.levelname) for record in caplog.records} == {("twolayer", "INFO")}
            assert "OSGB36 to WGS 84" in caplog.text and "2 m" in caplog.text


def test_each_row_is_reprojected_from_its_own_srid():
    shapes = shapely.set_srid(shapely.points([DEGREES, PLACE, DEGREES]), [4326, 32633, 4326])
    for data in (shapes, shapely.to_wkb(shapes, include_srid=True)):
        assert_allclose(twolayer.build(None, data, to_crs=32633).extent, PLACE * 2, rtol=0, atol=0.01)
    with pytest.raises(ValueError, match="different SRIDs, and some have none"):
        twolayer.build(None, [*shapes, shapely.Point(DEGREES)], to_crs=32633)


def test_a_long_edge_is_noticed_before_it_is_reprojected():
    with pytest.warns(UserWarning, match="row 0: an edge from longitude .* is longer than 180°"):
        twolayer.build(None, [shapely.box(179, -18, -179, -16)], crs=4326, to_crs=3857)


def test_dask_reprojects_each_part_from_its_own_crs():
    FRAME[:150].to_parquet("a.parquet")
    FRAME[150:].to_crs(3857).to_parquet("b.parquet")
    dataset = twolayer.dask.build("set", "*.parquet", to_crs=32633, partitions=4)
    assert dataset.crs == "EPSG:32633"
    assert_allclose(dataset.extent, PROJECTED.total_bounds, rtol=0, atol=0.01)
    found = dataset.query(FRAME, distance=3, to_crs=32633).compute().to_numpy().T
    samples.assert_same_pairs(found, twolayer.build(None, PROJECTED).query(PROJECTED, distance=3))
    assert len(dataset.query((13, 52, 14, 53), crs=4326, to_crs=32633)) == 400
    with pytest.raises(ValueError, match="never reprojected"):
        dataset.join(dataset, to_crs=4326)
