"""Times the minimal surface outside its callbacks, beside PETSc on two ranks.

It needs the package built for release, and for the comparison mpirun and a Python with petsc4py:

    python benches/peers/minimal_surface.py 127 1023
    python benches/peers/minimal_surface.py 511 --petsc /usr/bin/python3
"""

import argparse
import importlib
import os
import subprocess
import time
from pathlib import Path
from typing import Any

import numpy as np
from surface import Surface

multisplit: Any = importlib.import_module("multisplit")
# Shared memory and the loopback interface only.
MPI = "mpirun --allow-run-as-root --mca btl self,vader --mca pml ob1 --mca oob_tcp_if_include lo"
COARSEST_GRID = 15


def time_ours(m: int) -> tuple[float, Any]:
    surface, start = Surface(m), time.perf_counter()
    solution = multisplit.solve_nonlinear(
        surface.gradient, surface.hessian, np.zeros(m * m), lower=surface.obstacle
    )
    if not solution.converged:
        raise SystemExit(solution.explanation)
    return time.perf_counter() - start - surface.seconds, solution


def time_petsc(python: str, sides: list[int], tolerance: float) -> tuple[float, int]:
    script = Path(__file__).with_name("surface_petsc.py")
    command = [*MPI.split(), "-np", "2", python, script, f"--tolerance={tolerance}", *sides]
    one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    seconds, steps = subprocess.check_output(list(map(str, command)), env=one_thread).split()
    return float(seconds), int(steps)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sides", type=int, nargs="+")
    parser.add_argument("--petsc", metavar="PYTHON")
    arguments = parser.parse_args()
    for m in arguments.sides:
        ours, solution = time_ours(m)
        print(f"m = {m}: {ours:.3f} s, {solution.iterations} steps, {solution.evaluations} of F")
        nested = [m]
        while nested[0] % 2 == 1 and nested[0] // 2 >= COARSEST_GRID:
            nested.insert(0, nested[0] // 2)
        peers = {"sequenced PETSc": nested, "PETSc": [m]} if arguments.petsc else {}
        for name, sides in peers.items():
            seconds, steps = time_petsc(arguments.petsc, sides, solution.tolerance)
            print(f"  {name}: {seconds:.3f} s, {steps} steps, {seconds / ours:.1f} times as long")


if __name__ == "__main__":
    main()
