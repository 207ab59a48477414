import itertools
import warnings

import pytest

import twolayer


@pytest.fixture
def build(tmp_path):
    """`twolayer.build` at a fresh path, with no warning of skipped rows."""
    numbers = itertools.count()

    def build(data, ids=None, **options):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "skipped")
            return twolayer.build(tmp_path / f"built-{next(numbers)}.tl", data, ids, sync=False, **options)

    return build
