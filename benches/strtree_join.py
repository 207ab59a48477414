"""Time a Shapely join of two files of boxes: strtree_join.py LEFT.f64 RIGHT.f64 PAIRS.u64

The script writes the pairs to PAIRS, and prints the seconds that `STRtree.query` takes with the tree on
whichever side is faster. Creating the geometries and building the trees are not timed.
"""

import resource
import signal
import sys
import time

import numpy as np
import numpy.typing as npt
import shapely

MAX_BYTES = 20 << 30
MAX_SECONDS = 600


def read(path: str) -> npt.NDArray[np.object_]:
    """Read each box as its diagonal line, which has the same envelope but uses less memory."""
    return np.asarray(shapely.linestrings(np.fromfile(path, "<f8").reshape(-1, 2, 2)))


def query(
    boxes: npt.NDArray[np.object_], indexed: npt.NDArray[np.object_]
) -> tuple[float, npt.NDArray[np.intp]]:
    tree = shapely.STRtree(indexed)
    start = time.perf_counter()
    pairs = tree.query(boxes)
    return time.perf_counter() - start, pairs


def main() -> None:
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    resource.setrlimit(resource.RLIMIT_AS, (MAX_BYTES, MAX_BYTES))
    signal.alarm(MAX_SECONDS)
    left, right = read(sys.argv[1]), read(sys.argv[2])
    seconds, pairs = query(left, right)
    if len(left) != len(right):
        seconds = min(seconds, query(right, left)[0])
    np.ascontiguousarray(pairs.T, "<u8").tofile(sys.argv[3])
    print(seconds)


if __name__ == "__main__":
    main()
