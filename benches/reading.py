"""SciPy's half of reading.rs: prints its best times and a checksum of the matrix."""

import sys
from time import perf_counter

import numpy as np
from scipy.io import mmread  # type: ignore[import-untyped]


def main(path: str, reads: int) -> None:
    reading = converted = float("inf")
    for _ in range(reads):
        start = perf_counter()
        entries = mmread(path)
        reading = min(reading, perf_counter() - start)
        matrix = entries.tocsr()
        converted = min(converted, perf_counter() - start)
        weights = (2 * entries.row + 4 * entries.col + 1).astype(np.uint64)
        checksum = (entries.data.view(np.uint64) * weights).sum()
        del entries, matrix, weights
    print(reading, converted, checksum)


main(sys.argv[1], int(sys.argv[2]))
