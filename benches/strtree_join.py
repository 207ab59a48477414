"""Join two files of boxes with shapely: strtree_join.py LEFT.f64 RIGHT.f64 PAIRS.u64

Writes the pairs, and prints the seconds of `STRtree.query` with the tree on the better side.
Making the geometries and the trees is not timed.
"""

import resource
import signal
import sys
import time

import numpy as np
import numpy.typing as npt
import shapely

MOST_BYTES = 20 << 30
MOST_SECONDS = 600


def read(path: str) -> npt.NDArray[np.object_]:
    """Each box as its diagonal, which has the same envelope and takes less memory."""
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
    resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    signal.alarm(MOST_SECONDS)
    left, right = read(sys.argv[1]), read(sys.argv[2])
    seconds, pairs = query(left, right)
    if len(left) != len(right):
        seconds = min(seconds, query(right, left)[0])
    np.ascontiguousarray(pairs.T, "<u8").tofile(sys.argv[3])
    print(seconds)


if __name__ == "__main__":
    main()
