"""An SRID names the CRS of data in memory, and `crs=` takes the forms that pyproj does."""

import dask_geopandas
import geopandas
import numpy as np
import pandas
import pyarrow as pa
import pyarrow.parquet as pq
import pyproj
import pytest
import shapely

import twolayer
import twolayer.dask

pytestmark = pytest.mark.usefixtures("local")


def point(srid):
    return shapely.set_srid(shapely.Point(1, 2), srid)


def ewkb(srid):
    return shapely.to_wkb(point(srid), include_srid=True)


ENCODINGS = {
    "EWKB": ewkb,
    "hexadecimal": lambda srid: ewkb(srid).hex(),
    "EWKT": lambda srid: f"SRID={srid};POINT (1 2)",
}
CONTAINERS = {
    "list": list,
    "array": lambda items: np.array(items, object),
    "series": pandas.Series,
    "frame": lambda items: pandas.DataFrame({"geom": items}),
    "Arrow": lambda items: pa.table({"geom": items}).to_reader(max_chunksize=1),
}
FORMS = {
    **{f"{a} {b}": (ENCODINGS[a], CONTAINERS[b]) for a in ENCODINGS for b in CONTAINERS},
    "shapely list": (point, list),
    "shapely GeoSeries": (point, geopandas.GeoSeries),
}


@pytest.fixture(params=FORMS)
def points(request):
    """Return a function that makes one form of data, with a point for each SRID."""
    encode, contain = FORMS[request.param]
    return lambda *srids: contain([encode(srid) for srid in srids])


def test_a_build_records_the_srid(points):
    assert twolayer.build(None, points(0, 3857, 3857)).crs == "EPSG:3857"
    assert twolayer.build(None, points(3857), boxes=True).crs == "EPSG:3857"
    assert twolayer.build(None, points(0)).crs is None


def test_mixed_srids_are_an_error_unless_the_crs_is_given(points):
    with pytest.raises(ValueError, match="row 2: this is in EPSG:2263, but earlier rows are in EPSG:3857"):
        twolayer.build(None, points(3857, 3857, 2263), skip_invalid=True)
    assert twolayer.build(None, points(3857, 2263), crs=2180).crs == "EPSG:2180"


def test_another_srid_is_refused_by_every_method(points):
    index = twolayer.build("a.tl", [(1, 2)], crs=3857)
    with index.batch() as batch:
        for call in (
            index.query,
            index.count,
            index.nearest,
            index.join,
            lambda *it, **options: batch.insert(5, *it, **options),
        ):
            with pytest.raises(
                ValueError, match=r"is in EPSG:3857, but the data is in EPSG:2263; .*to_crs='EPSG:3857'"
            ):
                call(points(2263))
            call(points(2263), assume_same_crs=True)
            call(points(2263), crs=3857)
    assert index.count(points(3857)).tolist() == [2]


@pytest.mark.parametrize("encode", [ewkb, point])
def test_a_single_geometry_has_its_srid(encode):
    index = twolayer.build(None, encode(3857))
    assert (index.crs, index.count(encode(3857))) == ("EPSG:3857", 1)
    with pytest.raises(ValueError, match="the data is in EPSG:2263"):
        index.query(encode(2263))


def test_a_frames_own_crs_comes_before_the_srids_of_its_shapes():
    assert twolayer.build(None, geopandas.GeoSeries([point(3857)], crs=2263)).crs == "EPSG:2263"


def test_dask_keeps_srids():
    for name, srids in {"a": [3857, 3857], "b": [2263], "mixed": [3857, 2263]}.items():
        pq.write_table(pa.table({"geom": list(map(ewkb, srids))}), f"{name}.parquet")
    dataset = twolayer.dask.build("set", "a.parquet", geometry="geom")
    frame = dask_geopandas.from_geopandas(geopandas.GeoSeries([point(3857)]), 1)
    assert dataset.crs == twolayer.dask.build("other", frame).crs == "EPSG:3857"
    with pytest.raises(ValueError, match="the data is in EPSG:2263"):
        dataset.query([ewkb(2263)])
    with pytest.raises(
        ValueError, match=r"a.parquet is in EPSG:3857, but .*b.parquet is in EPSG:2263; .*to_crs="
    ):
        twolayer.dask.build("two", ["a.parquet", "b.parquet"], geometry="geom")
    with pytest.raises(ValueError, match="mixed.parquet: row 1: this is in EPSG:2263"):
        twolayer.dask.build("mixed", "mixed.parquet", geometry="geom")


UTM = pyproj.CRS(32733)


@pytest.mark.parametrize(
    "crs",
    [
        32733,
        np.int32(32733),
        "epsg:32733",
        ("EPSG", "32733"),
        UTM,
        UTM.to_wkt("WKT1_ESRI"),
        UTM.to_json(),
        UTM.to_json_dict(),
        "+proj=utm +zone=33 +south +datum=WGS84",
        {"proj": "utm", "zone": 33, "south": True, "datum": "WGS84"},
        {"init": "epsg:32733"},
    ],
    ids=range(11),
)
def test_crs_takes_the_forms_of_pyproj(crs):
    assert twolayer.build(None, [(1, 2)], crs=32733).count((1, 2), crs=crs) == 1
    with pytest.raises(ValueError, match="is in EPSG:32633, but"):
        twolayer.build(None, [(1, 2)], crs=32633).count((1, 2), crs=crs)


def test_what_is_no_crs_is_refused_by_its_keyword():
    with pytest.raises(TypeError, match="to_crs must be a name"):
        twolayer.build(None, [(1, 2)], crs=4326, to_crs=True)
    with pytest.raises(ValueError, match="crs must be a name such as 'EPSG:4326', but is empty"):
        twolayer.build(None, [(1, 2)], crs=" ")
