"""Checks that points reach the engine as rectangles, in order, and that no join indexes its larger side."""

import geopandas
import numpy as np
import pandas
import pytest
import shapely

import twolayer
import twolayer.dask

POINTS = shapely.points(np.random.default_rng(1).uniform(0, 10, (5000, 2)))
ZONES = geopandas.GeoDataFrame(geometry=shapely.buffer(shapely.points([(2, 2), (5, 6), (6, 7)]), 2))
WITH_GAPS = POINTS.copy()
WITH_GAPS[[0, 7, -1]] = None, shapely.Point(), None
FORMS = {"plain": POINTS, "with gaps": WITH_GAPS, "with an SRID": shapely.set_srid(POINTS, 4326)}


@pytest.fixture
def plans(monkeypatch):
    """Return a list that gets the engine's plan for each join, and which of its sides are rectangles."""
    native, plans = twolayer._core.Join, []

    def explained(*arguments, **options):
        join = native(*arguments, **options)
        plans.append(join.explain())
        return join

    monkeypatch.setattr("twolayer._core.Join", explained)
    monkeypatch.setattr("twolayer.dask._join.Join", explained)
    return plans


def pairs_where(matrix):
    return list(map(tuple, np.argwhere(matrix).tolist()))


def check_plan(plans, is_rects, indexing):
    ((plan, found),) = plans
    method = plan.splitlines()[0].removeprefix("Strategy: ")
    assert found == is_rects
    assert method.startswith(indexing) and "index" not in method.removeprefix(indexing)
    assert "group" in method


@pytest.mark.parametrize("form", FORMS)
def test_sjoin_indexes_only_the_polygons(form, plans):
    points = geopandas.GeoDataFrame(geometry=FORMS[form])
    expected = pairs_where(shapely.within(FORMS[form][:, None], np.asarray(ZONES.geometry)))
    assert list(twolayer.sjoin(points, ZONES, predicate="within")["index_right"].items()) == expected
    check_plan(plans, [True, False], "index the right side in memory")
    plans.clear()
    found = twolayer.sjoin(ZONES, points, predicate="contains")["index_right"]
    assert sorted(zip(found, found.index, strict=True)) == expected
    check_plan(plans, [False, True], "index the left side in memory")


@pytest.mark.parametrize("form", FORMS)
def test_sjoin_nearest_indexes_only_the_polygons(form, plans):
    distances = shapely.distance(FORMS[form][:, None], np.asarray(ZONES.geometry))
    found = twolayer.sjoin_nearest(geopandas.GeoDataFrame(geometry=FORMS[form]), ZONES)
    assert list(found["index_right"].items()) == pairs_where(distances == distances.min(1, keepdims=True))
    check_plan(plans, [True, False], "index the right side in memory")


@pytest.mark.parametrize("form", [*FORMS, "text"])
def test_an_index_joins_points_without_indexing_them(form, plans):
    points = FORMS.get(form, WITH_GAPS)
    given = shapely.to_wkt(points, rounding_precision=-1) if form == "text" else points
    zones, found = twolayer.build(None, ZONES).join(given, "contains")
    expected = pairs_where(shapely.within(points[:, None], np.asarray(ZONES.geometry)))
    assert sorted(zip(found.tolist(), zones.tolist(), strict=True)) == expected
    check_plan(plans, [False, True], "")


@pytest.mark.usefixtures("local")
def test_dask_joins_its_files_in_place(plans):
    geopandas.GeoDataFrame(geometry=POINTS).to_parquet("points.parquet")
    ZONES.to_parquet("zones.parquet")
    points = twolayer.dask.build("points", "points.parquet")
    pairs = points.join(twolayer.dask.build("zones", "zones.parquet", like=points), "within")
    plans.clear()
    expected = pairs_where(shapely.within(POINTS[:, None], np.asarray(ZONES.geometry)))
    assert sorted(pairs.compute().itertuples(index=False, name=None)) == expected
    assert plans and all("in memory" not in plan and "group" in plan for plan, _ in plans)


@pytest.mark.parametrize("how", ["inner", "left", "right"])
def test_points_that_are_read_on_several_threads_give_the_frame_of_geopandas(how):
    points = shapely.points(np.random.default_rng(2).uniform(0, 10, (200_000, 2)))
    points[[5, 70_000]] = None
    numbers = np.arange(len(points))
    stops = geopandas.GeoDataFrame({"a": numbers, "place": points, "b": -numbers}, geometry="place", crs=3857)
    zones = ZONES.set_crs(3857)
    sides = (zones, stops) if how == "right" else (stops, zones)
    found, expected = (join(*sides, how) for join in (twolayer.sjoin, geopandas.sjoin))
    expected = expected.sort_values(["a", "index_left" if how == "right" else "index_right"])
    assert (type(found), found.crs, found.geometry.name) == (type(expected), expected.crs, "place")
    pandas.testing.assert_frame_equal(found.drop(columns="place"), expected.drop(columns="place"))
    assert list(found.columns) == list(expected.columns)
    assert all(a is b for a, b in zip(np.asarray(found.geometry), np.asarray(expected.geometry), strict=True))
