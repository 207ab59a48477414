"""The Python half of stored_data.py, which runs this program with either side's package.

The step `write` stores a Dask data set, an index with a log, and pickles of both in the current folder.
The step `use` queries and changes them. Each step prints its answers as JSON.
"""

import json
import pickle
import sys
from pathlib import Path
from typing import Any

import dask.config
import geopandas  # type: ignore[import-untyped]
import numpy as np
import shapely

import twolayer
import twolayer.dask

WINDOW = (20.0, 20.0, 60.0, 70.0)


def disks(count: int, seed: int) -> Any:
    """Returns a GeoDataFrame of polygons, large enough that many cross the data set's tiles."""
    numbers = np.random.default_rng(seed)
    centres = shapely.points(numbers.uniform(0, 80, (count, 2)))
    shapes = shapely.buffer(centres, numbers.uniform(0.1, 4, count), quad_segs=2)
    return geopandas.GeoDataFrame({"key": np.arange(count) * 3}, geometry=shapes, crs=3857)


def rows(*columns: Any) -> list[str]:
    """Returns the rows of some columns as sorted text. An empty answer would check nothing."""
    found = sorted(map(str, zip(*(np.asarray(column).tolist() for column in columns))))
    assert found, "the query finds nothing"
    return found


def computed(frame: Any) -> list[str]:
    return rows(*frame.compute().to_numpy().T)


def write() -> dict[str, list[str]]:
    disks(1500, 1).to_parquet("first.parquet")
    disks(400, 2).to_parquet("second.parquet")
    dataset = twolayer.dask.build("dataset", "first.parquet", "key", partitions=6)
    index = twolayer.build("python.tl", disks(1500, 3), "key")
    with index.batch() as batch:
        batch.insert(np.arange(100), disks(100, 4))
        batch.delete([300, 303, 7])
    Path("handles.pickle").write_bytes(pickle.dumps((dataset, index)))
    return {}


def use() -> dict[str, list[str]]:
    dataset, queries = twolayer.dask.open("dataset"), disks(50, 5)
    for file in Path("dataset").rglob("*.tl"):
        twolayer.open(file).verify()
    alike = twolayer.dask.build("alike", "second.parquet", like=dataset)
    unlike = twolayer.dask.build("unlike", "second.parquet", partitions=2)
    answers = {
        "data set": [str((len(dataset), dataset.crs, dataset.extent))],
        "data set's tiles": rows(dataset.tiles["A"], dataset.tiles["D"]),
        "data set by window": computed(dataset.query(WINDOW)),
        "data set by shapes": computed(dataset.query(queries, "contains")),
        "data set with itself": computed(dataset.join(dataset)),
        "data set with a new one of the same tiles": computed(dataset.join(alike, "within")),
        "data set with a new one of other tiles": computed(dataset.join(unlike, distance=0.5)),
        "pickles": [str(len(handle)) for handle in pickle.loads(Path("handles.pickle").read_bytes())],
    }
    replaced = twolayer.dask.build("dataset", "second.parquet", "key", force=True)
    answers["replaced data set"] = computed(replaced.query(WINDOW))

    index = twolayer.open("python.tl")

    def record(stage: str) -> None:
        index.verify()
        ids = index.ids()
        answers[f"index {stage}"] = rows(ids, shapely.to_wkb(index.geometries(ids), hex=True))
        answers[f"index by shapes {stage}"] = [str(index.crs), *rows(*index.query(queries))]

    record("as written")
    with index.batch() as batch:
        batch.insert(np.arange(50, 150), disks(100, 6))
        batch.delete([0, 1, 600])
    record("after changes")
    index.compact()
    record("after compaction")
    return answers


if __name__ == "__main__":
    with dask.config.set(scheduler="sync"):
        print(json.dumps({"write": write, "use": use}[sys.argv[1]]()))
