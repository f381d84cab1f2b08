"""The Python side of benches/stepping/calls/run, which describes the problem and the output."""

from time import perf_counter

import multisplit
import numpy as np
from scipy import sparse  # type: ignore[import-untyped]

SIDE = 1000
SIZE = SIDE * SIDE
REPEATS = 7


def main() -> None:
    entries, distances = [-1.0, -1.0, 8.0, -1.0, -1.0], [-SIDE, -1, 0, 1, SIDE]
    matrix = sparse.diags(entries, distances, shape=(SIZE, SIZE), format="csr")
    q, next_q = np.sin(np.arange(SIZE)), np.sin(np.arange(SIZE) + 0.1)
    z, w = np.zeros(SIZE), np.zeros(SIZE)
    for _ in range(REPEATS):
        z.fill(0)
        started = perf_counter()
        solver = multisplit.Solver(matrix, q)
        first = solver.solve_into(z, w=w)
        between = perf_counter()
        solver.update(q=next_q)
        later = solver.solve_into(z, w=w)
        ended = perf_counter()
        assert first.converged and later.converged
        print("Python", between - started, ended - between, first.iterations + later.iterations)
        del solver


if __name__ == "__main__":
    main()
