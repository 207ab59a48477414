"""A data set that an earlier release wrote. tests/golden_files.rs pins its bytes."""

import pickle
from pathlib import Path

import dask
import numpy as np
import pytest
import shapely
import spec_reader
from samples import assert_same_pairs, boxes, related

import twolayer.dask

FOLDER = Path(__file__).parents[2] / "format/golden/v1/partitioned"
LINES = np.loadtxt(FOLDER.with_suffix(".wkt"), dtype=object, delimiter="\t")
IDS, SHAPES = LINES[:, 0].astype(int), shapely.from_wkt(LINES[:, 1])


@pytest.fixture
def dataset():
    with dask.config.set(scheduler="sync"):
        yield twolayer.dask.open(FOLDER)


def test_the_data_set_contains_its_input(dataset):
    assert (len(dataset), dataset.crs) == (len(IDS), "EPSG:3857")
    assert dataset.extent == tuple(shapely.total_bounds(SHAPES))
    assert len(dataset.tiles) == 4 and (dataset.tiles.sum() > 0).all()
    own = [item for path in FOLDER.glob("*/*-A.tl") for item in spec_reader.Index(path).live.values()]
    assert [item[:2] for item in sorted(own)] == [(id, s.bounds) for id, s in zip(IDS, SHAPES, strict=True)]


def test_the_data_set_pickles_as_its_path_under_a_public_name(dataset):
    pickled = pickle.dumps([dataset, twolayer.dask.build, twolayer.dask.open])
    assert b"._" not in pickled.replace(bytes(FOLDER), b"")
    assert repr(pickle.loads(pickled)[0]) == repr(dataset)
    assert "open" not in twolayer.dask.__all__


def test_queries_and_joins_match_brute_force(dataset):
    windows = shapely.box(*(boxes(60, 1, size=30) + [0, 0, 1, 1]).T)
    positions, hits = related(windows, SHAPES, "intersects")
    assert_same_pairs(dataset.query(windows).compute().to_numpy().T, [positions, IDS[hits]])
    pairs = IDS[related(SHAPES, SHAPES, "intersects")]
    assert_same_pairs(dataset.join(dataset).compute().to_numpy().T, pairs)
    near = IDS[np.array(np.nonzero(shapely.dwithin(SHAPES[:, None], SHAPES[None], 35)))]
    assert_same_pairs(dataset.join(dataset, distance=35).compute().to_numpy().T, near)
