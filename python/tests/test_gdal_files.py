"""GeoPackage and FlatGeobuf files that GDAL writes with curve types or unusual CRSs."""

import struct

import geopandas
import numpy
import pyogrio.raw
import pytest
import shapely

pytestmark = [
    pytest.mark.parametrize("extension", ["gpkg", "fgb"]),
    pytest.mark.filterwarnings("ignore::RuntimeWarning"),
]


def container(code, *members):
    """Return the WKB of a geometry with Z values that consists of other geometries."""
    return struct.pack("<BII", 1, 1000 + code, len(members)) + b"".join(members)


def path(code, *corners):
    """Return the WKB of a line string or a circular string whose vertices have a Z of 7."""
    return (
        struct.pack("<BII", 1, 1000 + code, len(corners))
        + numpy.insert(corners, 2, 7, 1).astype("<f8").tobytes()
    )


def write(file, shapes, crs="EPSG:25830"):
    geometry = numpy.array(shapes, dtype=object)
    pyogrio.raw.write(file, geometry, [], [], geometry_type="Unknown", crs=crs, SPATIAL_INDEX="NO")
    return file


def test_curve_types_are_read_unless_they_have_an_arc(build, tmp_path, extension):
    ring = container(9, path(2, (0, 0), (4, 0)), path(2, (4, 0), (4, 4), (0, 0)))
    shapes = [ring, container(10, ring), container(11, ring), container(12, container(10, ring))]
    index = build(write(tmp_path / f"a.{extension}", shapes))
    # GDAL writes no Z values to a FlatGeobuf file whose type is unknown.
    z, vertices = (" Z", "0 0 7, 4 0 7, 4 4 7, 0 0 7") if extension == "gpkg" else ("", "0 0, 4 0, 4 4, 0 0")
    assert list(shapely.to_wkt(index.geometries(sorted(index.ids())))) == [
        f"LINESTRING{z} ({vertices})",
        f"POLYGON{z} (({vertices}))",
        f"MULTILINESTRING{z} (({vertices}))",
        f"MULTIPOLYGON{z} ((({vertices})))",
    ]
    arc = path(8, (0, 0), (1, 1), (2, 0))
    for number, shape in enumerate([arc, container(11, container(9, arc))]):
        with pytest.raises(ValueError, match=r"feature 0: .*CONVERT_TO_LINEAR"):
            build(write(tmp_path / f"{number}.{extension}", [shape]))


def test_a_crs_with_no_epsg_code_is_not_lost(build, tmp_path, extension):
    with_heights = geopandas.GeoSeries(crs=25832).crs.to_3d().to_wkt()
    for number, crs in enumerate([with_heights, "ESRI:102003", "IGNF:LAMB93"]):
        index = build(write(tmp_path / f"{number}.{extension}", [shapely.Point(1, 1).wkb], crs))
        with pytest.raises(ValueError, match="EPSG:4326"):
            index.query(geopandas.GeoSeries([shapely.Point(1, 1)], crs=4326))
