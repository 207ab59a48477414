"""Fixtures that all the Python tests share."""

import itertools
import warnings

import pytest

import twolayer


@pytest.fixture
def build(tmp_path):
    """Return a function that calls `twolayer.build` with a new path, and hides warnings of skipped rows."""
    numbers = itertools.count()

    def build(data, ids=None, **options):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "skipped")
            return twolayer.build(tmp_path / f"built-{next(numbers)}.tl", data, ids, sync=False, **options)

    return build


@pytest.fixture
def local(tmp_path, monkeypatch):
    """Work in a new folder, run Dask's tasks in this process, and fail at any unexpected warning."""
    import dask

    monkeypatch.chdir(tmp_path)
    with dask.config.set(scheduler="sync"), warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        yield
