"""How the package behaves in a process: pickling, threads, forks, signals, imports and the commands."""

import json
import os
import pickle
import re
import signal
import subprocess
import sys
import textwrap
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import samples

import twolayer

ROOT = Path(__file__).parents[2]
unix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


def python(code, *arguments, **options):
    """Run code in a new interpreter, and return the finished process."""
    line = [sys.executable, "-c", textwrap.dedent(code), *map(str, arguments)]
    return subprocess.run(line, capture_output=True, text=True, timeout=60, check=False, **options)


def test_an_index_pickles_as_its_absolute_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pickled = pickle.dumps(twolayer.build("a.tl", samples.boxes(5000, 1)))
    monkeypatch.chdir(tmp_path.parent)
    assert len(pickled) < 100 + len(str(tmp_path))
    assert len(pickle.loads(pickled)) == 5000
    assert isinstance(pickle.loads(pickle.dumps(twolayer.BadIndexError("bad"))), twolayer.BadIndexError)


def test_public_names_belong_to_public_modules(build):
    for name in [*twolayer.__all__, "open"]:
        assert getattr(twolayer, name).__module__ == "twolayer"
    assert b"twolayer._" not in pickle.dumps([build([(0, 0)]), twolayer.open, twolayer.BadIndexError()])


def test_a_star_import_leaves_the_built_in_open():
    names = {}
    exec("from twolayer import *", names)
    assert "build" in names and "open" not in names


def test_threads_share_an_index_and_build_from_files_at_once(build, tmp_path):
    boxes = samples.boxes(40_000, 1)
    boxes.tofile(tmp_path / "boxes.f64")
    index, expected = build(boxes), samples.intersecting(boxes[:300], boxes)
    with ThreadPoolExecutor(8) as threads:
        for built in threads.map(build, [tmp_path / "boxes.f64"] * 8):
            assert len(built) == len(boxes)
        for found in threads.map(index.query, [boxes[:300]] * 8):
            samples.assert_same_pairs(found, expected)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_the_number_of_threads_can_be_set(tmp_path):
    code = """
        import glob, time, twolayer
        twolayer.set_threads(5)
        twolayer.build("a.tl", [(0, 0)] * 9999)
        time.sleep(0.2)
        print(sum(open(name).read().startswith("twolayer") for name in glob.glob("/proc/self/task/*/comm")))
    """
    assert python(code, cwd=tmp_path).stdout == "5\n"


@unix_only
def test_a_forked_child_works_and_leaves_the_writer_to_its_parent(tmp_path):
    code = """
        import os, signal, sys, numpy, twolayer
        points = numpy.random.default_rng(1).random((5000, 2))
        index = twolayer.build("a.tl", points)
        with index.writer() as writer:
            with writer.batch() as batch:
                batch.insert(numpy.arange(5000, 10000), points)
            if os.fork() == 0:
                signal.alarm(20)
                print(twolayer.open("a.tl").join_count(twolayer.build("b.tl", points)), index.query(points).shape)
                sys.exit()
            os.wait()
            print(os.path.exists("a.tl.lock"))
            writer.compact()
    """
    done = python(code, cwd=tmp_path)
    assert (done.stdout, done.returncode) == ("10000 (2, 10000)\nTrue\n", 0), done.stderr


def endless_join(index, coincident):
    index.self_join_count(distance=1)


def endless_count(index, coincident):
    index.count(coincident, "touches")


def endless_nearest(index, coincident):
    index.nearest(coincident)


def endless_wait(index, coincident):
    with index.writer():
        index.writer(wait=True)


@unix_only
@pytest.mark.parametrize("work", [endless_join, endless_count, endless_nearest, endless_wait])
def test_ctrl_c_ends_a_long_call(build, work):
    """Each call would take minutes. A Python thread sends the signal, so the call must release the GIL."""
    coincident = np.tile([0.0, 0, 1, 1], (200_000, 1))
    index, start = build(coincident), time.monotonic()
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        work(index, coincident)
    signal.signal(signal.SIGINT, previous)
    assert time.monotonic() - start < 20
    assert index.count((0, 0)) == len(coincident)


@unix_only
def test_ctrl_c_ends_a_build_from_a_file_and_leaves_nothing(tmp_path):
    code = """
        import os, signal, threading, twolayer
        signal.signal(signal.SIGINT, signal.default_int_handler)
        with open("zeros.f64", "wb") as sparse:
            sparse.truncate(64 << 30)
        threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
        try:
            twolayer.build("a.tl", "zeros.f64", memory="256MiB")
        except KeyboardInterrupt:
            print(os.listdir())
        finally:
            os.remove("zeros.f64")
    """
    assert python(code, cwd=tmp_path).stdout == "['zeros.f64']\n"


@pytest.mark.skipif(sys.platform != "linux", reason="ru_maxrss is in kilobytes only on Linux")
def test_counting_within_a_distance_does_not_store_the_pairs():
    """The 64 million pairs would take a gigabyte."""
    code = """
        import numpy, resource, twolayer
        points = numpy.random.default_rng(1).random((8000, 2))
        index = twolayer.build(None, points)
        before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        total = index.count(points, distance=2).sum()
        print(total, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before < 50_000)
    """
    assert python(code).stdout == "64000000 True\n"


def test_only_numpy_is_imported(tmp_path):
    code = """
        import sys
        before = set(sys.modules)
        import twolayer
        index = twolayer.build("a.tl", ["POINT (1 2)", "LINESTRING (0 0, 4 4)"])
        index.query([(0, 0, 1, 1)]), index.nearest((0, 0)), index.join(index)
        assert index.count((0, 0, 5, 5), "contains_properly") == 1
        new = {name.partition(".")[0] for name in set(sys.modules) - before}
        print(sorted(name for name in new - sys.stdlib_module_names if not name.startswith("_")))
    """
    assert python(code, cwd=tmp_path).stdout == "['numpy', 'twolayer']\n"


def test_the_entry_points_run_the_commands(tmp_path):
    scripts = re.findall(r'^(\S+) = "(twolayer\S+):(\w+)"$', (ROOT / "pyproject.toml").read_text(), re.M)
    code = {name: f"import sys, {module}; sys.exit({module}.{call}())" for name, module, call in scripts}

    def run(name, *arguments, **options):
        return python(code[name], *arguments, cwd=tmp_path, **options)

    assert run("twolayer-build", "-", "-o", "a.tl", input="id,x,y\n7,1,2\n").returncode == 0
    assert run("twolayer", "query", "a.tl", "--point", "1,2").stdout == "id\n7\n"
    assert json.loads(run("twolayer-inspect", "a.tl", "--json").stdout)["objects"] == 1
    assert run("twolayer", "--version").stdout == f"twolayer {twolayer.__version__}\n"
    assert run("twolayer-inspect", "absent.tl").returncode == 1
    assert run("twolayer", "query").returncode == 2
