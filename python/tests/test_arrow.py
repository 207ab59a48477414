"""Arrow tables, streams and arrays, in each of GeoArrow's encodings."""

import geopandas
import numpy as np
import pyarrow
import pyarrow.parquet
import pytest
import samples
import shapely

SHAPES = samples.shapes(900, 4)
WKB = shapely.to_wkb(SHAPES)


def of_type(type_id):
    """Return the sample geometries of one type, together with the null ones."""
    return SHAPES[np.isin(shapely.get_type_id(SHAPES), [type_id, -1])]


@pytest.mark.parametrize("interleaved", [True, False])
@pytest.mark.parametrize("type_id", [0, 1, 3, 4, 5, 6])
def test_native_encodings(build, type_id, interleaved):
    geometries = of_type(type_id)
    frame = geopandas.GeoDataFrame({"name": "a"}, range(len(geometries)), geometry=geometries, crs=3857)
    options = {"geometry_encoding": "geoarrow", "interleaved": interleaved}
    index = build(frame.to_arrow(**options))
    samples.assert_contains_exactly(index, geometries)
    assert index.crs == "EPSG:3857"
    samples.assert_contains_exactly(build(frame.geometry.force_3d().to_arrow(**options)), geometries)
    samples.assert_contains_exactly(
        build(pyarrow.table(frame.to_arrow(**options)).slice(13, 50)), geometries[13:63]
    )


@pytest.mark.parametrize(
    "name", ["binary", "large_binary", "binary_view", "string", "large_string", "string_view"]
)
def test_bare_columns_of_wkb_and_wkt(build, name):
    array = pyarrow.array(WKB if "binary" in name else shapely.to_wkt(SHAPES), getattr(pyarrow, name)())
    samples.assert_contains_exactly(build(array.slice(7)), SHAPES[7:])
    samples.assert_contains_exactly(
        build(pyarrow.chunked_array([array[:300], array[:0], array[300:]])), SHAPES
    )


@pytest.mark.parametrize("encoding", ["WKB", "geoarrow"])
def test_tables_that_were_read_from_geoparquet(build, tmp_path, encoding):
    frame = geopandas.GeoDataFrame(geometry=of_type(3), crs=2180).rename_geometry("outline")
    frame.to_parquet(tmp_path / "a.parquet", geometry_encoding=encoding)
    table = pyarrow.parquet.read_table(tmp_path / "a.parquet")
    only_geo = pyarrow.schema([field.remove_metadata() for field in table.schema], table.schema.metadata)
    index = build(pyarrow.Table.from_arrays(table.columns, schema=only_geo))
    samples.assert_contains_exactly(index, frame.geometry)
    assert index.crs == "EPSG:2180"


def test_a_stream_with_a_column_of_ids(build):
    table = pyarrow.table({"key": np.arange(900, dtype="i2")[::-1], "geom": WKB[::-1]})
    samples.assert_contains_exactly(build(table.to_reader(max_chunksize=64), "key"), SHAPES)
    samples.assert_contains_exactly(build(table.to_reader(max_chunksize=64), np.arange(900)[::-1]), SHAPES)


def test_columns_of_coordinates(build):
    table = pyarrow.table({"y": pyarrow.array([1, None, 5], "float32"), "x": [2, None, 6]})
    samples.assert_contains_exactly(build(table), [shapely.Point(2, 1), None, shapely.Point(6, 5)])
    boxes = pyarrow.array([{"xmin": 0.0, "ymin": 1.0, "xmax": 2.0, "ymax": 3.0}, None])
    samples.assert_contains_exactly(
        build(pyarrow.table({"b": boxes}), geometry="b"), [shapely.box(0, 1, 2, 3), None]
    )


def test_query_positions_continue_across_batches(build):
    found = build(SHAPES).query(pyarrow.table({"geometry": WKB}).to_reader(max_chunksize=100))
    samples.assert_same_pairs(found, samples.related(SHAPES, SHAPES, "intersects"))


def marked(array, encoding):
    """Return a table whose only column declares a GeoArrow encoding."""
    field = pyarrow.field("g", array.type, metadata={"ARROW:extension:name": f"geoarrow.{encoding}"})
    return pyarrow.table([array], schema=pyarrow.schema([field]))


@pytest.mark.parametrize(
    ("data", "ids", "error", "message"),
    [
        (pyarrow.table({"a": [1]}), None, ValueError, r"cannot tell which of the columns \['a'\]"),
        (pyarrow.table({"geometry": [1]}), None, ValueError, "found a column of type Int64"),
        (pyarrow.table({"x": [1, 2], "y": [1, None]}), None, ValueError, "row 1: ymin is NaN"),
        (pyarrow.table({"x": [1], "y": ["1"]}), None, TypeError, "integers or floats"),
        (pyarrow.table({"x": [1], "y": [1]}), "key", ValueError, "no column is called 'key'"),
        (pyarrow.table({"x": [1, 1], "y": [1, 1], "k": [1, None]}), "k", ValueError, "row 1: the id is null"),
        (pyarrow.array(WKB), [1], ValueError, "1 ids, but more rows"),
        (pyarrow.array(WKB[:1]), [1, 2], ValueError, "2 ids for 1 rows"),
        (marked(pyarrow.array([[1.0]]), "polygon"), None, ValueError, "the layout of geoarrow.polygon"),
        (marked(pyarrow.array([1]), "geometry"), None, ValueError, "convert it to WKB"),
    ],
)
def test_errors_say_what_is_wrong_with_the_input(build, data, ids, error, message):
    with pytest.raises(error, match=message):
        build(data, ids)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("binary", [0, 2**30, 8]),
        ("string", [0, -(2**30), 8]),
        ("binary_view", [99, 0, 0, 2**30] * 2),
        ("string_view", [99, 0, 7, 0] * 2),
    ],
)
def test_offsets_from_a_damaged_file_are_not_followed(build, name, words):
    buffers = [None, pyarrow.py_buffer(np.array(words, "i4")), pyarrow.py_buffer(bytes(8))]
    with pytest.raises(ValueError, match=r"row 0: .*outside the column"):
        build(pyarrow.Array.from_buffers(getattr(pyarrow, name)(), 2, buffers))


def test_a_stream_that_fails_leaves_nothing(build, tmp_path):
    batch = pyarrow.record_batch({"geometry": WKB})

    def batches():
        yield batch
        raise RuntimeError("the line went dead")

    with pytest.raises(OSError, match="the line went dead"):
        build(pyarrow.RecordBatchReader.from_batches(batch.schema, batches()))
    assert list(tmp_path.iterdir()) == []
