"""Times a batch against a loop of solves, and a gradient against its solve, from Python."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import multisplit
import numpy as np
from scipy import sparse

REPEATS = 3


def seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def time_batch(name: str, A: Any, q: Any) -> None:
    assert multisplit.solve_batch(A, q).converged.all()
    batch = seconds(lambda: multisplit.solve_batch(A, q))
    loop = seconds(lambda: list(map(multisplit.solve, A, q)))
    print(f"batch, {name}: {batch:.4f} s, {loop / batch:.0f} times as fast as a loop")


def time_gradient(name: str, A: Any, q: Any, **rest: Any) -> None:
    whole = seconds(lambda: multisplit.solve(A, q, **rest))
    solver = multisplit.Solver(A, q, **rest)
    gradient = seconds(partial(solver.gradient, solver.solve().z))
    print(f"gradient, {name}: {gradient:.3f} s, {gradient / whole:.2f} of set-up and solve")


def main() -> None:
    rng, m = np.random.default_rng(0), 511
    factors, q = rng.normal(size=(10_000, 8, 8)), rng.normal(size=(10_000, 8))
    time_batch("dominant", factors + 12 * np.eye(8), q)
    time_batch("definite", factors @ factors.transpose(0, 2, 1) + np.eye(8), q)

    line = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(m, m))
    upwind = sparse.diags([-0.1, 0.1], [-1, 0], shape=(m, m))
    wave = np.sin(3 * np.pi * np.arange(1, m + 1) / (m + 1))
    load, obstacle = np.full(m * m, (m + 1.0) ** -2), 0.2 * np.outer(wave, wave).ravel()
    membrane, convection = (sparse.kronsum(line, it, "csr") for it in (line, line + upwind))
    time_gradient("membrane", membrane, load, lower=obstacle)
    time_gradient("with phi", membrane, load, lower=obstacle, phi="1e-3*z^3")
    time_gradient("convection", convection, load, lower=obstacle)


if __name__ == "__main__":
    main()
