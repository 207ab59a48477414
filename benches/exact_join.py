"""Time a Shapely join of geometries: exact_join.py LEFT RIGHT PREDICATE left|right STEP [PAIRS.u64]

LEFT and RIGHT are CSV files of id and WKT, or .f64 files of points. The STRtree is built on the named
side, and only every STEPth shape of the longer side is used. The script prints the seconds that
`STRtree.query` takes, which excludes reading the files and building the tree. If PAIRS is given, it also
writes the pairs to that file, and prints the positions of the invalid shapes, on one line for each side.
"""

import resource
import signal
import sys
import time

import numpy as np
import numpy.typing as npt
import shapely

MAX_BYTES = 8 << 30
MAX_SECONDS = 300
# The predicate to use when the two sides are swapped. All other predicates are symmetric.
CONVERSES = {
    "contains": "within",
    "within": "contains",
    "covers": "covered_by",
    "covered_by": "covers",
}


def read(path: str) -> npt.NDArray[np.object_]:
    if path.endswith(".f64"):
        return np.asarray(shapely.points(np.fromfile(path, "<f8").reshape(-1, 4)[:, :2]))
    with open(path) as file:
        return np.array([shapely.from_wkt(line.split('"')[1]) for line in list(file)[1:]])


def main() -> None:
    if len(sys.argv) not in (6, 7):
        sys.exit(__doc__)
    resource.setrlimit(resource.RLIMIT_AS, (MAX_BYTES, MAX_BYTES))
    signal.alarm(MAX_SECONDS)
    left, right = read(sys.argv[1]), read(sys.argv[2])
    predicate, tree_is_left = sys.argv[3].replace("-", "_"), sys.argv[4] == "left"
    step = int(sys.argv[5])
    left, right = (left[::step], right) if len(left) >= len(right) else (left, right[::step])

    tree, queries = shapely.STRtree(left if tree_is_left else right), right if tree_is_left else left
    predicate = CONVERSES.get(predicate, predicate) if tree_is_left else predicate
    times: list[float] = []
    while len(times) < 3 and sum(times) < 3:
        start = time.perf_counter()
        pairs = tree.query(queries, predicate)  # type: ignore[call-overload]
        times.append(time.perf_counter() - start)
    print(sorted(times)[(len(times) - 1) // 2])
    if len(sys.argv) == 7:
        np.ascontiguousarray((pairs[::-1] if tree_is_left else pairs).T, "<u8").tofile(sys.argv[6])
        for side in (left, right):
            print(*np.flatnonzero(~shapely.is_valid(side)))


if __name__ == "__main__":
    main()
