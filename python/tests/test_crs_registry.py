"""Compares the rules for CRSs with pyproj, over the EPSG registry.

Each test takes every 40th system. To take them all and print the figures of docs/crs.md, run

    TWOLAYER_CRS_STEP=1 scripts/test python -k crs_registry -s
"""

import collections
import functools
import json
import os
import re
import warnings

import numpy as np
import pyproj
import pytest
from pyproj.enums import PJType

import twolayer
from twolayer import _core

STEP = int(os.environ.get("TWOLAYER_CRS_STEP", 40))
# pyproj first tries each array as a scalar, which NumPy warns about if it has one element.
pytestmark = pytest.mark.filterwarnings("ignore:Conversion of an array with ndim")
GEOD = pyproj.Geod(ellps="WGS84")


@functools.cache
def systems(*kinds):
    infos = sorted(pyproj.database.query_crs_info("EPSG", kinds), key=lambda info: int(info.code))
    return [pyproj.CRS.from_epsg(info.code) for info in infos[::STEP]]


def without_codes(text):
    if text.startswith("{"):
        return json.dumps(json.loads(text, object_hook=lambda it: {k: v for k, v in it.items() if k != "id"}))
    return re.sub(r",(AUTHORITY|ID)\[[^][]*(\[[^]]*])?]", "", text)


# A definition that states its own code is too easy, so the codes are removed.
SPELLINGS = {
    "WKT 1": lambda crs: without_codes(crs.to_wkt("WKT1_GDAL")),
    "Esri WKT": lambda crs: crs.to_wkt("WKT1_ESRI"),
    "WKT 2": lambda crs: without_codes(crs.to_wkt()),
    "PROJJSON": lambda crs: without_codes(crs.to_json()),
    "PROJ string": lambda crs: crs.to_proj4(),
}


def spelled(crs, spelling):
    """Return the text, or None if pyproj cannot write the system that way."""
    with warnings.catch_warnings(action="ignore"):
        try:
            return SPELLINGS[spelling](crs)
        except pyproj.exceptions.CRSError:
            return None


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_each_spelling_agrees_with_its_own_code_and_gets_no_other(spelling):
    written = [(it, spelled(it, spelling)) for it in systems(PJType.GEOGRAPHIC_2D_CRS, PJType.PROJECTED_CRS)]
    written = [(crs, text) for crs, text in written if text]
    agreeing = sum(_core.same_crs(text, crs.srs) for crs, text in written)
    named = [(crs, _core.crs_given(text)) for crs, text in written]
    wrong = [
        (crs.srs, name)
        for crs, name in named
        if re.fullmatch(r"\w+:\d+", name) and not crs.equals(name, ignore_axis_order=True)
    ]
    print(f"\n{spelling}: {agreeing} of {len(written)} agree, and {len(wrong)} get another system's code")
    assert agreeing >= 0.99 * len(written) > 0
    assert wrong == []


def places_in(crs, random):
    """Return longitudes and latitudes inside a system's area of use."""
    west, south, east, north = crs.area_of_use.bounds
    places = random.uniform((west, south), (east + 360 * (east < west), north), (8, 2))
    places[:, 0] = (places[:, 0] + 180) % 360 - 180
    return places


def reprojected(points, source, target):
    index = twolayer.build(None, points, crs=source.srs, to_crs=target.srs)
    return index.bounds(range(len(points)))[:, :2]


def by_pyproj(points, source, target, **options):
    transformer = pyproj.Transformer.from_crs(source, target, always_xy=True, **options)
    return np.column_stack(transformer.transform(*points.T))


def metres_between(a, b, crs):
    unit = crs.axis_info[0].unit_conversion_factor
    if crs.is_projected:
        return np.hypot(*(a - b).T).max() * unit
    return GEOD.inv(*np.degrees(a * unit).T, *np.degrees(b * unit).T)[2].max()


def test_projections_match_to_a_centimetre_in_both_directions():
    random, errors, refused = np.random.default_rng(1), [], []
    for crs in systems(PJType.PROJECTED_CRS):
        if not spelled(crs, "PROJ string"):
            continue
        base, meridian = pyproj.CRS(crs.geodetic_crs.to_string()), crs.prime_meridian
        radians = np.radians(places_in(crs, random)) - (
            meridian.longitude * meridian.unit_conversion_factor,
            0,
        )
        places = radians / base.axis_info[0].unit_conversion_factor
        xy = by_pyproj(places, base, crs)
        try:
            forward = metres_between(reprojected(places, base, crs), xy, crs)
        except ValueError as error:
            assert "is not supported" in str(error)
            refused.append(crs.srs)
            continue
        errors.append(
            max(forward, metres_between(reprojected(xy, crs, base), by_pyproj(xy, crs, base), base))
        )
        assert errors[-1] < 0.01, crs.srs
    print(f"\n{len(errors)} projections are within {max(errors) * 1000:.2f} mm; refused: {refused}")
    assert len(refused) < len(errors) / 100


@pytest.mark.filterwarnings("ignore:some coordinates lie where no operation")
def test_changes_of_datum_match_or_are_within_their_stated_accuracy(caplog):
    caplog.set_level("INFO", "twolayer")
    random, outcomes, wgs84 = np.random.default_rng(2), collections.Counter(), pyproj.CRS(4326)
    for crs in systems(PJType.GEOGRAPHIC_2D_CRS):
        place = places_in(crs, random)[:1]
        try:
            theirs = pyproj.Transformer.from_crs(wgs84, crs, always_xy=True, allow_ballpark=False)
            expected = np.column_stack(theirs.transform(*place.T, errcheck=True))
            operation = theirs.get_last_used_operation() if theirs.accuracy < 0 else theirs
        except pyproj.exceptions.ProjError:
            continue
        # Outside every area of use, PROJ falls back to its first operation, and we refuse.
        west, south, east, north = (operation.area_of_use or crs.area_of_use).bounds
        if crs == wgs84 or not (
            (place[0, 0] - west) % 360 <= (east - west) % 360.001 and south <= place[0, 1] <= north
        ):
            continue
        caplog.clear()
        try:
            error = metres_between(reprojected(place, wgs84, crs), expected, crs)
        except ValueError as refusal:
            assert re.search("no operation|grid file", str(refusal))
            outcomes["refused"] += 1
            continue
        outcomes["within 1 cm" if error < 0.01 else "another operation"] += 1
        stated = re.search(r"accurate to (\S+) m", caplog.text)
        assert error < 0.01 + (float(stated[1]) if stated else 999) + abs(operation.accuracy), crs.srs
    print(f"\nchanges of datum: {dict(outcomes)}")
    assert outcomes["within 1 cm"] > 0.9 * outcomes.total()
