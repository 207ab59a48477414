"""Arrow's nulls, empties and encodings mean what the specifications of Arrow and GeoArrow say."""

import json
from decimal import Decimal

import geopandas
import numpy as np
import pandas
import pyarrow as pa
import pyarrow.compute
import pyproj
import pytest
import samples
import shapely

import twolayer

INF, NAN = float("inf"), float("nan")
XY = pa.struct({"x": pa.float64(), "y": pa.float64()})
BOX = pa.struct(dict.fromkeys(["xmin", "ymin", "xmax", "ymax"], pa.float64()))
LISTS = [pa.list_, pa.large_list, pa.list_view, pa.large_list_view]


def marked(array, encoding, **metadata):
    """Return a table whose only column has a GeoArrow type."""
    marks = {"ARROW:extension:name": f"geoarrow.{encoding}", "ARROW:extension:metadata": json.dumps(metadata)}
    return pa.table([array], schema=pa.schema([pa.field("g", array.type, metadata=marks)]))


def boxes_of(index):
    return {int(id): index.bounds(id)[0].tolist() for id in index.ids()}


def with_nulls(members, is_null):
    """Return a struct array whose members have ordinary values beneath its null rows."""
    return pa.StructArray.from_arrays(list(map(pa.array, members.values())), members, mask=pa.array(is_null))


@pytest.mark.parametrize(
    "members",
    [
        {"x": [0.0, 5.0], "y": [0.0, 6.0]},
        {"xmin": [0, 5], "ymin": [0, 6], "xmax": [0, 5], "ymax": [0, 6]},
        {"wkt": ["POINT (0 0)", "POINT (5 6)"]},
    ],
)
def test_a_null_struct_has_no_geometry_whatever_its_members_hold(build, members):
    assert boxes_of(build(with_nulls(members, [True, False]))) == {1: [5, 6, 5, 6]}


@pytest.mark.parametrize("encoding", ["point", None])
def test_null_coordinates_are_not_read_as_zero(build, encoding):
    for kind, rows in [
        (XY, [(None, None), (5, 6), (7, None)]),
        (pa.list_(pa.float64(), 2), [[None] * 2, [5, 6], [7, None]]),
    ]:
        array = pa.array(rows, kind)
        table = marked(array, encoding) if encoding else pa.table({"geometry": array})
        assert boxes_of(build(table[:2])) == {1: [5, 6, 5, 6]}
        with pytest.raises(ValueError, match="row 2: ymin is NaN"):
            build(table)


@pytest.mark.parametrize(
    ("encoding", "kind", "row", "message"),
    [
        ("linestring", pa.list_(XY), [(1, 1), None], "vertices is null"),
        ("linestring", pa.list_(XY), [(1, 1), (None, 2)], "an x or a y"),
        ("multipoint", pa.list_(XY), [(1, 1), None], "vertices is null"),
        ("multilinestring", pa.list_(pa.list_(XY)), [[(1, 1), (2, 2)], None], "vertices is null"),
    ],
)
def test_a_geometry_with_a_null_part_is_a_bad_row(build, encoding, kind, row, message):
    with pytest.raises(ValueError, match=f"row 1: .*{message}"):
        build(marked(pa.array([None, row], kind), encoding))


def test_empty_points_and_boxes_are_missing(build):
    assert boxes_of(build(marked(pa.array([(NAN, NAN), (1, 2)], XY), "point"))) == {1: [1, 2, 1, 2]}
    boxes = marked(pa.array([(INF, INF, -INF, -INF), (NAN,) * 4, (None,) * 4, (1, 2, 3, 4)], BOX), "box")
    index = build(boxes, crs=4326)
    assert boxes_of(index) == {3: [1, 2, 3, 4]}
    assert index.count(boxes).tolist() == [0, 0, 0, 1]


def test_a_box_that_wraps_is_a_window_across_180_degrees(build):
    window = marked(pa.array([(170, -5, -170, 5)], BOX), "box", crs="OGC:CRS84")
    assert build([(175, 0), (0, 0), (-175, 0)], crs=4326).count(window).tolist() == [2]
    with pytest.raises(ValueError, match=r"row 0: xmin \(170.0\) is greater"):
        build(window)


@pytest.mark.parametrize("axes", ["xy", "xyz", "xym", "xyzm"])
def test_points_of_any_dimensions_are_never_boxes(build, axes):
    point = [1, 2, 30, 40][: len(axes)]
    interleaved = pa.array([point], pa.list_(pa.field(axes, pa.float64()), len(axes)))
    separate = pa.array([tuple(point)], pa.struct(dict.fromkeys(axes, pa.float64())))
    for array in (interleaved, separate):
        for data in (array, pa.table({"geometry": array}), marked(array, "point")):
            assert build(data).extent == (1, 2, 1, 2)


@pytest.mark.parametrize("axes", ["xy", "xyz", "xym", "xyzm"])
def test_boxes_of_any_dimensions_give_their_x_and_y(build, axes):
    numbers = [1, 2, 30, 40][: len(axes)] + [5, 6, 70, 80][: len(axes)]
    names = [axis + end for end in ("min", "max") for axis in axes]
    separate = pa.array([tuple(numbers)], pa.struct(dict.fromkeys(names, pa.float64())))
    for array in (separate, pa.array([numbers], pa.list_(pa.float64(), len(numbers)))):
        assert build(array).extent == build(marked(array, "box")).extent == (1, 2, 5, 6)


@pytest.mark.parametrize(
    ("kind", "given", "widened"),
    [
        (pa.float16(), np.float16(0.1), 0.0999755859375),
        (pa.float32(), 0.1, 0.10000000149011612),
        (pa.int16(), -7, -7),
        (pa.decimal32(9, 6), Decimal("-74.010001"), -74.010001),
        (pa.decimal64(9, -2), Decimal("1.2e3"), 1200),
        (pa.decimal128(38, 30), Decimal("-0.1"), -0.1),
        (pa.decimal256(70, 60), Decimal("40.71"), 40.71),
    ],
)
def test_coordinates_of_any_numeric_type_are_widened(build, kind, given, widened):
    column = pa.array([given, given], kind)
    table, points = pa.table({"x": column, "y": column}), pa.StructArray.from_arrays([column] * 2, ["x", "y"])
    line = marked(pa.ListArray.from_arrays([0, 2], points), "linestring")
    pairs = marked(pa.FixedSizeListArray.from_arrays(column, 2), "point")
    for data in (
        table,
        marked(points, "point"),
        line,
        pairs,
        table.to_pandas(types_mapper=pandas.ArrowDtype),
    ):
        assert build(data).extent == (widened,) * 4


def in_runs(array):
    """Return a run-end encoded array in which each item comes twice."""
    return pa.RunEndEncodedArray.from_arrays(pa.array(range(2, 2 * len(array) + 1, 2), pa.int32()), array)


def with_dictionary(array):
    """Return a dictionary array in which each item comes twice."""
    return pa.DictionaryArray.from_arrays(pa.array(np.arange(2 * len(array), dtype="i2") // 2), array)


@pytest.mark.parametrize("encode", [in_runs, with_dictionary])
def test_dictionaries_and_runs(build, encode):
    shapes = samples.shapes(60, 3)
    for values in (shapely.to_wkb(shapes), shapely.to_wkt(shapes)):
        samples.assert_contains_exactly(build(encode(pa.array(values))[7:101]), np.repeat(shapes, 2)[7:101])
    numbers = encode(pa.array([1.5, None, 3]))[1:5]
    expected = {0: [1.5] * 4, 3: [3] * 4}
    assert boxes_of(build(pa.table({"x": numbers, "y": numbers}))) == expected
    assert boxes_of(build(marked(encode(pa.array([(1.5, 1.5), None, (3, 3)], XY))[1:5], "point"))) == expected


def test_a_null_key_is_missing_and_a_damaged_key_is_a_bad_row(build):
    keys, values = pa.array([None, 0, 9], pa.int8()), pa.array(["POINT (1 2)"])
    array = pa.DictionaryArray.from_arrays(keys, values, safe=False)
    assert boxes_of(build(array[:2])) == {1: [1, 2, 1, 2]}
    with pytest.raises(ValueError, match=r"row 2: .*outside the column"):
        build(array)


def test_fixed_size_binary(build):
    array = pa.array([shapely.Point(9, 9).wkb, None, shapely.Point(1, 2).wkb], pa.binary(21))
    assert boxes_of(build(array[1:])) == {1: [1, 2, 1, 2]}


def nested(shape):
    """Return a shape as the nested lists of its native encoding."""
    return None if shape is None else shapely.geometry.mapping(shape)["coordinates"]


@pytest.mark.parametrize("outer", LISTS)
@pytest.mark.parametrize("inner", LISTS)
def test_lists_of_any_layout(build, outer, inner):
    shapes = samples.shapes(200, 5)
    polygons = shapes[np.isin(shapely.get_type_id(shapes), [3, -1])]
    array = pa.array(map(nested, polygons), outer(inner(XY)))
    samples.assert_contains_exactly(build(marked(array[3:], "polygon")), polygons[3:])


@pytest.mark.parametrize("type_id", [1, 3, 4, 5, 6])
def test_the_names_of_its_items_identify_a_list_with_no_extension_type(build, type_id):
    shapes = samples.shapes(100, 6)
    shapes = shapes[shapely.get_type_id(shapes) == type_id]
    table = pa.table(geopandas.GeoDataFrame(geometry=shapes).to_arrow(geometry_encoding="geoarrow"))
    samples.assert_contains_exactly(build(table["geometry"]), shapes)


def union_of(shapes):
    """Return GeoArrow's union of the shapes. A missing one is a null point."""
    codes = {
        "Point": 1,
        "LineString": 2,
        "Polygon": 3,
        "MultiPoint": 4,
        "MultiLineString": 5,
        "MultiPolygon": 6,
    }
    names = ["Point" if shape is None else shape.geom_type for shape in shapes]
    columns = []
    for name, depth in zip(codes, [0, 1, 2, 1, 2, 3], strict=True):
        kind = XY
        for _ in range(depth):
            kind = pa.list_(kind)
        rows = [nested(shape) for shape, own in zip(shapes, names, strict=True) if own == name]
        columns.append(pa.array([(NAN, NAN) if row == () and not depth else row for row in rows], kind))
    offsets = pa.array([names[:row].count(name) for row, name in enumerate(names)], pa.int32())
    type_ids = pa.array([codes[name] for name in names], pa.int8())
    return pa.UnionArray.from_dense(type_ids, offsets, columns, list(codes), list(codes.values()))


def test_a_union_of_geometries(build):
    shapes = samples.shapes(200, 7)
    samples.assert_contains_exactly(build(marked(union_of(shapes)[11:], "geometry")), shapes[11:])


def test_geometry_collections(build):
    members = shapely.from_wkt(["POINT (1 2)", "LINESTRING (3 3, 4 5)", "MULTIPOINT (7 7, 8 8)"])
    array = pa.ListArray.from_arrays([0, 2, 2, 3], union_of(members))
    type_ids, offsets = pa.array([17] * 3, pa.int8()), pa.array([0, 1, 2], pa.int32())
    in_union = pa.UnionArray.from_dense(type_ids, offsets, [array], ["unnamed"], [17])
    for table in (marked(array, "geometrycollection"), marked(in_union, "geometry")):
        assert shapely.to_wkt(build(table).geometries([0, 2])).tolist() == [
            "GEOMETRYCOLLECTION (POINT (1 2), LINESTRING (3 3, 4 5))",
            "GEOMETRYCOLLECTION (MULTIPOINT ((7 7), (8 8)))",
        ]


@pytest.mark.parametrize(
    ("crs", "crs_type", "name"),
    [
        (pyproj.CRS(2263).to_json_dict(), "projjson", "EPSG:2263"),
        (pyproj.CRS(2263).to_json(), None, "EPSG:2263"),
        (pyproj.CRS(2263).to_wkt(), "wkt2:2019", "EPSG:2263"),
        ("EPSG:2263", "authority_code", "EPSG:2263"),
        ("2263", "srid", "EPSG:2263"),
        (2263, "srid", "EPSG:2263"),
        ("0", "srid", None),
        (None, None, None),
    ],
    ids=range(8),
)
def test_each_type_of_crs(build, crs, crs_type, name):
    assert build(marked(pa.array(["POINT (1 2)"]), "wkt", crs=crs, crs_type=crs_type)).crs == name


def test_metadata_that_is_not_utf8_is_passed_over(build):
    table, pickled = marked(pa.array(["POINT (1 2)"]), "wkt", crs="EPSG:2263"), {b"\xff": b"\x80\x04"}
    members = pa.struct([pa.field("member", pa.int8(), metadata=pickled)])
    table = table.append_column(pa.field("other", members, metadata=pickled), pa.array([(1,)], members))
    table = table.replace_schema_metadata(pickled)
    for data in (table, table.to_batches()[0]):
        assert (build(data).extent, build(data).crs) == ((1, 2, 1, 2), "EPSG:2263")


def test_pandas_columns_that_are_backed_by_arrow(build):
    for array in [
        pa.array([None, (1, 2)], XY),
        pa.array([None, [1, 2, 30, 40]], pa.list_(pa.field("xyzm", pa.float64()), 4)),
        pa.array([None, shapely.Point(1, 2).wkb]),
        pa.array([None, "POINT (1 2)"]).dictionary_encode(),
    ]:
        series = pandas.Series(pandas.arrays.ArrowExtensionArray(array))
        assert boxes_of(build(series)) == {1: [1, 2, 1, 2]}
        assert boxes_of(build(pandas.DataFrame({"key": [7, 8], "geom": series}), "key")) == {8: [1, 2, 1, 2]}


@pytest.mark.parametrize(
    "ids",
    [
        pa.array([Decimal(7), Decimal(900)], pa.decimal128(20, 0)),
        pa.array([Decimal(7), Decimal(900)], pa.decimal32(9, 2)),
        pa.array([Decimal(7), Decimal(900)], pa.decimal256(70, 50)),
        pa.array(np.array([7, 900], "f2")),
        pa.array([7, 900]).dictionary_encode(),
        pyarrow.compute.run_end_encode(pa.array([7, 900])),
    ],
    ids=lambda ids: str(ids.type),
)
def test_whole_numbers_of_any_type_are_ids(build, ids):
    table = pa.table({"key": ids, "x": [1, 2], "y": [1, 2]})
    for data in (table, table.to_pandas()):
        assert boxes_of(build(data, "key")) == {7: [1] * 4, 900: [2] * 4}


def test_decimal_ids_are_exact():
    ids = pa.array([Decimal(2**64 - 1), Decimal("-0.50")], pa.decimal128(30, 2))
    table = pa.table({"key": ids, "x": [1, 2], "y": [1, 2]})
    for data in (table, table.to_pandas()):
        with pytest.warns(UserWarning, match="row 1: an id must be a whole number .* but is -0.50"):
            assert twolayer.build(None, data, "key", skip_invalid=True).ids().tolist() == [2**64 - 1]
