"""Folders of Parquet parts, geometries in cells of text, and text ids, for a single index and for Dask."""

import errno
import json
import os
import stat
from pathlib import Path

import dask.dataframe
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


def write_points(path, *xs):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    geopandas.GeoDataFrame(geometry=shapely.points(xs, xs), crs=3857).to_parquet(path)


def ids_at(built, points):
    """Return the id of the one object at each point, from an index or a data set."""
    found = built.query(points)
    positions, ids = (
        found if isinstance(found, np.ndarray) else found.compute().sort_values("query").to_numpy().T
    )
    assert positions.tolist() == list(range(len(points)))
    return ids.tolist()


@pytest.mark.parametrize("build", [twolayer.build, twolayer.dask.build])
@pytest.mark.parametrize(
    "data", ["in", "in/*/*.parquet", ["in/y=9", "in/y=10/a.parquet"], ["in/y=9/*", Path("other")]]
)
def test_folders_patterns_and_lists_of_parts(build, data):
    write_points("in/y=9/a.parquet", 1, 2)
    write_points("other/a.parquet", 3)
    os.symlink("../other", "in/y=10")
    Path("in/_SUCCESS").touch()
    pq.write_table(pa.table({"geometry": pa.nulls(0)}), "in/y=9/empty.parquet")
    assert ids_at(build("out", data), [(1, 1), (2, 2), (3, 3)]) == [0, 1, 2]


def test_a_list_of_text_is_paths_only_if_it_cannot_be_geometries():
    Path("POINT EMPTY").touch()
    with pytest.warns(UserWarning, match="skipped 1 of 2"):
        assert len(twolayer.build(None, ["POINT EMPTY", "POINT (1.5 2.5)"])) == 1
    with pytest.raises(ValueError, match="row 0: "):
        twolayer.build(None, ["POINT (1.5 2.five"])
    with pytest.raises(FileNotFoundError, match="absent.csv"):
        twolayer.build(None, ["absent.csv"])


def built_in_every_way(columns, **options):
    """Yield an index or a data set from each form of a table."""
    frame = pandas.DataFrame(columns)
    frame.to_csv("in.csv", index=False)
    frame.to_parquet("in.parquet")
    for data in ("in.csv", "in.parquet", frame, pa.table(columns)):
        yield twolayer.build(None, data, **options)
    for data in ("in.parquet", dask.dataframe.from_pandas(frame, 2)):
        yield twolayer.dask.build("set", data, force=True, **options)


def test_a_latitude_and_a_longitude_in_one_cell():
    columns = {"place": ["(40.71, -74.01)", "52.52,13.4"]}
    for built in built_in_every_way(columns, lat_lon="place"):
        assert ids_at(built, [(-74.01, 40.71), (13.4, 52.52)]) == [0, 1]
    index = twolayer.build(None, [(13.4, 52.52)])
    assert index.query(pandas.DataFrame(columns), lat_lon="place").tolist() == [[1], [0]]
    with pytest.raises(ValueError, match=r"row 0: .* is not a shape; .* use lat_lon=$"):
        twolayer.build(None, pandas.DataFrame(columns), geometry="place")
    with pytest.raises(ValueError, match="geometry or lat_lon, but not both"):
        twolayer.build(None, pa.table(columns), geometry="place", lat_lon="place")


def test_geojson_in_a_cell():
    cells = [json.dumps({"type": "Point", "coordinates": [x, 2]}) for x in (1, 5)]
    for built in built_in_every_way({"outline": cells}, geometry="outline"):
        assert ids_at(built, [(1, 2), (5, 2)]) == [0, 1]


def test_narrow_floats_are_widened():
    pq.write_table(pa.table({"x": np.float32([0.1]), "y": np.float16([0.1])}), "in.parquet")
    extent = twolayer.dask.build("set", "in.parquet", geometry=["x", "y"]).extent
    assert extent == (0.10000000149011612, 0.0999755859375) * 2


def test_a_named_column_of_ids_may_be_text():
    for built in built_in_every_way(
        {"key": ["7", "1.0e2"], "x": [1, 2], "y": [1, 2]}, ids="key", geometry=["x", "y"]
    ):
        assert ids_at(built, [(1, 1), (2, 2)]) == [7, 100]


def test_dask_checks_page_checksums():
    table = pa.table({"x": [1.5], "y": [2.5]})
    pq.write_table(table, "in.parquet", compression="none", write_statistics=False, write_page_checksum=True)
    file = Path("in.parquet")
    file.write_bytes(file.read_bytes().replace(np.float64(1.5).tobytes(), np.float64(9).tobytes()))
    with pytest.raises(ValueError, match=r"in.parquet: cannot read it: .*checksum"):
        twolayer.dask.build("set", file, geometry=["x", "y"])


class Geography(pa.ExtensionType):
    """Makes pyarrow write Parquet's own geography type."""

    def __init__(self):
        super().__init__(pa.binary(), "geoarrow.wkb")

    def __arrow_ext_serialize__(self):
        return b'{"crs": "EPSG:4269", "edges": "spherical"}'

    @classmethod
    def __arrow_ext_deserialize__(cls, storage, metadata):
        return cls()


def test_dask_reads_parquets_own_geometry_types():
    column = Geography().wrap_array(pa.array([shapely.LineString([(1, 2), (3, 4)]).wkb]))
    pq.write_table(pa.table({"g": column}), "in.parquet", store_schema=False)
    with pytest.warns(UserWarning, match="spherical edges"):
        assert twolayer.dask.build("set", "in.parquet").crs == "EPSG:4269"


def test_dask_builds_where_a_folder_cannot_be_synced(monkeypatch):
    write_points("in.parquet", 1)

    def fail_for_folders(number):
        def fsync(descriptor):
            if stat.S_ISDIR(os.fstat(descriptor).st_mode):
                raise OSError(number, os.strerror(number))

        monkeypatch.setattr(os, "fsync", fsync)

    fail_for_folders(errno.EINVAL)
    assert len(twolayer.dask.build("set", "in.parquet")) == 1
    fail_for_folders(errno.EIO)
    with pytest.raises(OSError, match="Input/output error"):
        twolayer.dask.build("other", "in.parquet")


def test_dask_fails_where_a_folder_cannot_be_opened_to_sync_it(monkeypatch):
    write_points("in.parquet", 1)
    real_open = os.open

    def refuse_the_folder(path, *arguments, **options):
        if Path(path).name == "set":
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
        return real_open(path, *arguments, **options)

    monkeypatch.setattr(os, "open", refuse_the_folder)
    with pytest.raises(PermissionError):
        twolayer.dask.build("set", "in.parquet")


def test_dask_takes_windows_that_wrap_from_a_table():
    geopandas.GeoDataFrame(geometry=shapely.points([175, 0, -175], 0), crs=4326).to_parquet("in.parquet")
    windows = pa.table({"xmin": [170], "ymin": [-5], "xmax": [-170], "ymax": [5]})
    found = twolayer.dask.build("set", "in.parquet", partitions=3).query(windows).compute()
    assert sorted(found["id"]) == [0, 2]


def test_messages_say_what_to_do_and_count_in_good_english():
    index = twolayer.build(None, [(1, 2)])
    write_points("in.parquet", 1)
    assert repr(index) == "<twolayer.Index in memory, 1 object>"
    assert repr(twolayer.dask.build("set", "in.parquet")).endswith(", 1 object in 1 tile>")
    with pytest.raises(TypeError, match="found str; put WKT in a list"):
        index.query("POINT (1 2)")
    with pytest.raises(ValueError, match="holds the geometry; call it geometry, .* geometry="):
        twolayer.build(None, pandas.DataFrame({"a": [1]}))


@pytest.mark.parametrize("kind", ["frame", "table", "file"])
def test_float_ids_that_may_have_been_rounded_give_a_warning(kind, tmp_path):
    def convert(columns):
        pandas.DataFrame(columns).to_parquet(path := tmp_path / "ids.parquet")
        return {"frame": pandas.DataFrame(columns), "table": pa.table(columns), "file": path}[kind]

    def build(ids):
        return twolayer.build(None, convert({"key": ids, "x": [1], "y": [1]}), "key").ids().tolist()

    assert build(np.float32([2**24])) == [2**24]
    for ids in (np.float32([2**24 + 2]), np.float64([2**53 + 2])):
        with pytest.warns(UserWarning, match=f"the id {int(ids[0])} may have been rounded"):
            assert build(ids) == [int(ids[0])]


def test_skipping_is_advised_only_if_it_would_leave_rows():
    with pytest.raises(ValueError, match=r"row 0: .*skip_invalid=True"):
        twolayer.build(None, ["north", "POINT (1 2)"])
    with pytest.raises(ValueError, match=r"row 0: .*such as POINT$"):
        twolayer.build(None, ["north", "south", None])
