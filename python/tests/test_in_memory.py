"""An index in memory, from `build(None, data)`: it reads like a file, and refuses what needs a file."""

import copy
import io
import pickle

import geopandas
import numpy as np
import pytest
import samples
import shapely
from numpy.testing import assert_allclose, assert_array_equal
from samples import assert_same_pairs

import twolayer

STORED, QUERIES = samples.shapes(300, 1, missing=False), samples.shapes(200, 2, missing=False)


@pytest.fixture
def index():
    return twolayer.build(None, geopandas.GeoSeries(STORED, crs=3857))


def test_no_file_is_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    index = twolayer.build(None, samples.boxes(100_000, 1))
    assert (len(index), index.path, list(tmp_path.iterdir())) == (100_000, None, [])


def test_lookups(index):
    samples.assert_contains_exactly(index, STORED)
    assert (index.crs, index.extent) == ("EPSG:3857", tuple(shapely.total_bounds(STORED)))
    assert_array_equal(index.bounds(range(300)), shapely.bounds(STORED))
    assert 299 in index and 300 not in index
    assert repr(index) == "<twolayer.Index in memory, 300 objects>"
    index.verify()
    index.refresh()
    assert len(index) == 300


@pytest.mark.parametrize("predicate", [*samples.PREDICATES, "contains_properly"])
def test_queries_and_joins_match_shapely(index, build, predicate):
    expected = samples.related(QUERIES, STORED, predicate)
    assert_same_pairs(index.query(QUERIES, predicate), expected)
    assert index.count(QUERIES, predicate).sum() == expected.shape[1]
    assert_same_pairs(build(QUERIES).join(index, predicate), expected)
    assert_same_pairs(twolayer.build(None, QUERIES).join(build(STORED), predicate), expected)


def test_nearest_and_self_joins_match_shapely(index):
    _, distances = index.nearest(QUERIES, return_distance=True)
    assert_allclose(distances, shapely.distance(QUERIES[:, None], STORED[None]).min(axis=1))
    pairs = samples.related(STORED, STORED, "contains_properly")
    assert_same_pairs(index.self_join("contains_properly"), pairs[:, pairs[0] != pairs[1]])


def test_from_a_file_whose_ids_are_unusable(tmp_path):
    (tmp_path / "a.csv").write_text("id,x,y\n7,1,2\n7,3,4\n")
    with pytest.warns(UserWarning, match="row numbers"):
        index = twolayer.build(None, tmp_path / "a.csv", crs=4326)
    assert (index.query((3, 4)).tolist(), index.crs, index.path) == ([1], "EPSG:4326", None)
    assert list(tmp_path.iterdir()) == [tmp_path / "a.csv"]


def test_no_objects():
    index = twolayer.build(None, np.empty((0, 4)))
    assert (len(index), index.extent, index.count((0, 0, 1, 1))) == (0, None, 0)


def test_what_needs_a_file_is_refused(index):
    for change in [index.writer, index.compact, index.batch().__enter__]:
        with pytest.raises(io.UnsupportedOperation, match="in memory cannot be changed"):
            change()
    for duplicate in [pickle.dumps, copy.copy]:
        with pytest.raises(TypeError, match="in memory cannot be pickled"):
            duplicate(index)


def test_errors_say_that_the_index_is_in_memory(index):
    with pytest.raises(ValueError, match="in memory.*id 4 was given to more than one"):
        twolayer.build(None, [(0, 0), (1, 1)], [4, 4])
    with pytest.raises(ValueError, match="in memory is in EPSG:3857, but the data is in EPSG:4326"):
        index.query(geopandas.GeoSeries.from_xy([1], [2], crs=4326))
    index.close()
    with pytest.raises(ValueError, match="in memory: the index is closed"):
        index.ids()
