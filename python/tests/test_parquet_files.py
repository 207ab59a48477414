"""Parquet files and folders that pyarrow and GeoPandas write are read as they read them."""

import decimal
import json
import struct
import subprocess
import sys
from pathlib import Path

import geopandas
import numpy
import pyarrow
import pyarrow.parquet
import pytest
import shapely


pytestmark = pytest.mark.filterwarnings("error")

POINT = shapely.Point(1, 2).wkb
LINE = shapely.LineString([(1, 2), (3, 4)]).wkb


@pytest.fixture(autouse=True)
def in_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(path, columns, **options):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    table = columns if isinstance(columns, pyarrow.Table) else pyarrow.table(columns)
    pyarrow.parquet.write_table(table, path, **options)
    return path


def run(entry_point, line, before=""):
    code = f"{before}\nfrom twolayer._commands import {entry_point}\nraise SystemExit({entry_point}())"
    return subprocess.run([sys.executable, "-c", code, *line.split()], capture_output=True, text=True)


def kept(index, *columns):
    """Return the id and these fields of each object, in order of id."""
    line = f"query {index.path} --window=-inf,-inf,inf,inf --output-format jsonl --with {','.join(columns)}"
    return sorted(tuple(json.loads(row).values()) for row in run("twolayer", line).stdout.splitlines())


def geoarrow(array, name, **metadata):
    marks = {"ARROW:extension:name": f"geoarrow.{name}", "ARROW:extension:metadata": json.dumps(metadata)}
    return pyarrow.table([array], schema=pyarrow.schema([pyarrow.field("g", array.type, metadata=marks)]))


def with_geo(shape=POINT, **column):
    geo = {"primary_column": "g", "columns": {"g": {"encoding": "WKB", **column}}}
    return pyarrow.table({"g": [shape]}, metadata={"geo": json.dumps(geo)})


def test_the_folders_of_a_partitioned_table_are_columns(build):
    regions = ["a/b c", None, "007"]
    table = pyarrow.table({"lon": [1, 2, 3], "lat": [1, 2, 3], "region": regions, "x": [7, 8, 9]})
    pyarrow.parquet.write_to_dataset(table, "run=1/t", partition_cols=["x", "region"])
    Path("run=1/t/_SUCCESS").touch()
    for data in ["run=1/t", "run=1/t/**/*.parquet", sorted(Path("run=1/t").rglob("*.parquet"))]:
        index = build(data, "x", keep=["region", "run"])
        assert kept(index, "region", "run") == [(7, "a/b c", "1"), (8, None, "1"), (9, "007", "1")]
    summary = run("build", "run=1/t -o all.tl --keep-all").stderr
    assert "run=1/t: 3 rows of Parquet, points from lon,lat, in 3 files\n" in summary
    assert "kept: x, region\n" in summary


def test_a_stored_column_hides_a_folder_and_a_missing_folder_is_null(build):
    write("t/k=1/a.parquet", {"x": [1], "y": [1], "K": ["stored"]})
    write("t/k=2/j=3/a.parquet", {"x": [1], "y": [1]})
    assert kept(build("t", keep=["k", "j"]), "k", "j") == [(0, "stored", None), (1, "2", "3")]


def test_parts_with_no_rows_need_no_schema(build):
    frame = geopandas.GeoDataFrame({"id": [5]}, geometry=[shapely.Point(1, 2)], crs=3857)
    for number in (0, 2):
        write(f"t/part-{number}.parquet", {"other": []})
    frame.to_parquet("t/part-1.parquet")
    assert list(build("t").ids()) == [5]
    frame[:0].to_parquet("t/part-2.parquet")
    Path("t/part-1.parquet").unlink()
    assert (len(build("t")), build("t").crs) == (0, "EPSG:3857")


def test_an_error_names_the_part(build):
    write("t/a.parquet", {"x": [1], "y": [1]})
    write("t/b.parquet", {"x": ["1", "east"], "y": [1, 2]})
    with pytest.raises(ValueError, match=r"b\.parquet: feature 1: expected a number"):
        build("t")


def test_the_schema_of_overture_is_read(build):
    tags = pyarrow.array([[("de", "Eck")]], pyarrow.map_(pyarrow.string(), pyarrow.string()))
    sides = ["xmin", "xmax", "ymin", "ymax"]
    covering = {"bbox": {side: ["bbox", side] for side in sides}}
    table = with_geo(covering=covering)
    for name, column in {
        "id": pyarrow.array(["08f2a"]),
        "bbox": pyarrow.StructArray.from_arrays([pyarrow.array([0], pyarrow.float32())] * 4, sides),
        "names": pyarrow.StructArray.from_arrays([pyarrow.array(["Corner"]), tags], ["primary", "common"]),
        "sources": pyarrow.array([[{"dataset": "osm"}]]),
    }.items():
        table = table.append_column(name, column)
    write("theme=places/type=place/part-00000-c000.zstd.parquet", table, compression="zstd")
    with pytest.warns(UserWarning, match="row numbers"):
        index = build("theme=places", keep=["names.primary", "type"])
    assert (index.crs, index.extent) == ("EPSG:4326", (1, 2, 1, 2))
    assert kept(index, "names.primary", "type") == [(0, "Corner", "place")]
    with pytest.raises(ValueError, match="the lists and maps in names, sources cannot be kept"):
        build("theme=places", keep=["sources"])


@pytest.mark.parametrize("y", [numpy.float32([52.1]), numpy.float16([52.1]), [52], [decimal.Decimal("52.1")]])
@pytest.mark.parametrize("x", [numpy.float32([13.4]), numpy.float16([13.4]), numpy.float64([13.4])])
def test_coordinates_of_any_numeric_type_are_widened(build, x, y):
    assert build(write("a.parquet", {"x": x, "y": y})).extent == (float(x[0]), float(y[0])) * 2


def test_kept_numbers_of_unusual_types_are_numbers(build):
    wide = "-123456789012345678901234567890123456789012.345"
    columns = {
        "half": numpy.float16([0.1]),
        "single": numpy.float32([0.1]),
        "wide": pyarrow.array([decimal.Decimal(wide)], pyarrow.decimal256(60, 3)),
    }
    index = build(write("a.parquet", {"x": [1], "y": [1], **columns}), keep=list(columns))
    assert kept(index, *columns) == [(0, "0.0999755859375", "0.1", wide)]


@pytest.mark.parametrize("interleaved", [False, True])
@pytest.mark.parametrize(
    "texts",
    [
        ["POINT (1 2)", "POINT EMPTY", "POINT (3 4)"],
        ["LINESTRING Z (0 0 1, 1 1 2)", "LINESTRING Z EMPTY", "LINESTRING Z (5 5 5, 6 6 6, 7 7 8)"],
        ["MULTIPOINT (1 2, 3 4)", "MULTIPOINT EMPTY", "MULTIPOINT (5 6)"],
        [
            "MULTIPOLYGON (((0 0, 9 0, 0 9, 0 0), (1 1, 1 2, 2 1, 1 1)), ((20 0, 29 0, 20 9, 20 0)))",
            "MULTIPOLYGON EMPTY",
            "MULTIPOLYGON (((0 0, 1 0, 0 1, 0 0)))",
        ],
    ],
)
def test_geoarrow_columns_keep_their_crs_nulls_and_empties(build, texts, interleaved):
    shapes = shapely.from_wkt([texts[0], None, *texts[1:]])
    frame = geopandas.GeoDataFrame(geometry=shapes, crs=2263)
    table = pyarrow.table(frame.to_arrow(geometry_encoding="geoarrow", interleaved=interleaved))
    index = build(write("a.parquet", table))
    assert (index.crs, sorted(index.ids())) == ("EPSG:2263", [0, 3])
    assert list(shapely.to_wkt(index.geometries([0, 3]))) == list(shapely.to_wkt(shapes[[0, 3]]))


def test_a_crs_is_found_wherever_the_file_declares_it(build):
    boxes = pyarrow.array([{"xmin": 1.0, "ymin": 2.0, "xmax": 1.0, "ymax": 2.0}])
    geo = {"primary_column": "dropped", "columns": {"g": {"encoding": "WKB", "crs": "EPSG:2263"}}}
    for table, expected in [
        (geoarrow(pyarrow.array([POINT]), "wkb", crs="EPSG:2263"), "EPSG:2263"),
        (geoarrow(pyarrow.array([POINT]), "wkb", crs="2263", crs_type="srid"), "EPSG:2263"),
        (geoarrow(pyarrow.array(["POINT (1 2)"]), "wkt", crs="EPSG:2263"), "EPSG:2263"),
        (geoarrow(boxes, "box", crs="EPSG:2263"), "EPSG:2263"),
        (with_geo().replace_schema_metadata({"geo": json.dumps(geo)}), "EPSG:2263"),
        (geoarrow(pyarrow.array([POINT]), "wkb"), None),
        (with_geo(crs=None), None),
        (with_geo(), "EPSG:4326"),
    ]:
        index = build(write("a.parquet", table))
        assert (index.crs, index.extent) == (expected, (1, 2, 1, 2))


class WkbType(pyarrow.ExtensionType):
    """pyarrow writes a column of this type with Parquet's own type Geometry or Geography."""

    def __init__(self, **metadata):
        self.metadata = metadata
        super().__init__(pyarrow.binary(), "geoarrow.wkb")

    def __arrow_ext_serialize__(self):
        return json.dumps(self.metadata).encode()

    @classmethod
    def __arrow_ext_deserialize__(cls, storage_type, serialized):
        return cls(**json.loads(serialized))


def with_logical_type(**metadata):
    table = pyarrow.table({"g": WkbType(**metadata).wrap_array(pyarrow.array([LINE]))})
    return write("a.parquet", table, store_schema=False)


def test_parquets_own_types_give_their_crs(build):
    projjson = geopandas.GeoSeries(crs=2263).crs.to_json_dict()
    for crs, expected in [(projjson, "EPSG:2263"), ("srid:2263", "EPSG:2263"), ("OGC:CRS84", "EPSG:4326")]:
        assert build(with_logical_type(crs=crs)).crs == expected
    with pytest.warns(UserWarning, match="its metadata has no entry lost"):
        assert build(with_logical_type(crs="projjson:lost")).crs is None


def test_curved_edges_get_one_warning_however_they_are_declared(build):
    for number in range(3):
        write(f"t/{number}.parquet", with_geo(LINE, edges="karney"))
    for data, kind in [
        ("t", "karney"),
        (write("b.parquet", geoarrow(pyarrow.array([LINE]), "wkb", edges="vincenty")), "vincenty"),
        (with_logical_type(crs="OGC:CRS84", edges="spherical"), "spherical"),
    ]:
        with pytest.warns(UserWarning, match=kind) as caught:
            build(data)
        assert [str(warning.message).count(kind) for warning in caught] == [1]
    assert len(build(write("b.parquet", with_geo(LINE, edges="planar")))) == 1


@pytest.mark.parametrize("use_dictionary", [False, True])
@pytest.mark.parametrize("data_page_version", ["1.0", "2.0"])
def test_a_page_that_does_not_match_its_checksum_is_an_error(build, use_dictionary, data_page_version):
    options = {"use_dictionary": use_dictionary, "data_page_version": data_page_version}
    columns = {"x": [1234.5], "y": [3.0]}
    file = Path(write("a.parquet", columns, write_page_checksum=True, compression=None, **options))
    assert build(file).extent == (1234.5, 3, 1234.5, 3)
    file.write_bytes(file.read_bytes().replace(struct.pack("<d", 1234.5), struct.pack("<d", 1234.75)))
    with pytest.raises(ValueError, match="a page does not match its checksum"):
        build(file, skip_invalid=True)


CAP_MEMORY = "import resource; resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))"


@pytest.mark.skipif(sys.platform != "linux", reason="limits the address space")
@pytest.mark.parametrize(
    ("original", "damaged", "message"),
    [
        # The dictionary page's size becomes 2 GiB, and then 1 GiB.
        ("1504 1510", "1504 15feffffff0f", "more than 1 GiB"),
        ("1504 1510", "1504 158080808008", "more than is available"),
        # Its count of values becomes 2³¹ − 1.
        ("4c 1502", "4c 15feffffff0f", "a dictionary declares more values"),
    ],
)
def test_a_size_in_a_page_header_is_checked_before_memory_is_spent(original, damaged, message):
    file = Path(write("a.parquet", {"x": [1.5], "y": [2.5]}))
    file.write_bytes(file.read_bytes().replace(bytes.fromhex(original), bytes.fromhex(damaged), 1))
    done = run("build", "a.parquet -o a.tl --threads 1", CAP_MEMORY)
    assert (done.returncode, message in done.stderr) == (1, True), done.stderr


def test_delta_encoded_values_are_read_unless_their_lengths_outnumber_them(build):
    shapes = [shapely.LineString([(row, row)] * (2 + row % 7)).wkb for row in range(300)]
    options = {"use_dictionary": False, "column_encoding": "DELTA_BYTE_ARRAY", "compression": None}
    file = Path(write("a.parquet", {"wkb": shapes}, **options))
    assert build(file).extent == (0, 0, 299, 299)
    # The prefixes and the suffixes each declare blocks of 128 in 4 miniblocks, and 300 values.
    header, damaged = bytes.fromhex("8001 04 ac02"), bytes.fromhex("8001 04 ff7f")
    start, middle, end = file.read_bytes().split(header)
    for first, second in [(damaged, header), (header, damaged)]:
        file.write_bytes(start + first + middle + second + end)
        with pytest.raises(ValueError, match="more lengths than values"):
            build(file)


@pytest.mark.skipif(sys.platform != "linux", reason="limits the address space")
def test_a_large_value_that_a_dictionary_repeats_is_not_copied_for_every_row_at_once():
    line = shapely.LineString(numpy.zeros((50_000, 2))).wkb
    # A shape that ends too soon is a bad row, so the command stops at its first batch.
    column = pyarrow.DictionaryArray.from_arrays([0] * 40_000, [line[:-1]])
    write("a.parquet", {"wkb": column}, store_schema=False, write_statistics=False)
    done = run("build", "a.parquet -o a.tl --threads 1", CAP_MEMORY)
    assert (done.returncode, "feature 0: bad WKB" in done.stderr) == (1, True), done.stderr
