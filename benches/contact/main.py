"""Times bodies in contact and nearly incompressible solids, each solve in a fresh process.

    pip install . scipy
    python benches/contact/main.py [--petsc] [--larger] [--repeats N] [NAME]...

A line has the V-cycles, the time of set-up and solve, that time for each nonzero over the one of
its yardstick, and the peak memory beyond the caller's arrays over the matrix in compressed rows.
With --larger the problems have about ten times the unknowns, and their yardstick is the same problem
at its usual size. It fails if a solve does not converge, or needs a factorisation.
"""

import argparse
import multiprocessing
import os
import pickle
import re
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import multisplit
import numpy as np
from problems import Problem, in_any_units, punch, redundant, rubber, two_blocks

THREADS = 2
# Shared memory and the loopback interface only.
MPIRUN = (
    "mpirun --allow-run-as-root --mca btl self,vader --mca pml ob1 --mca oob_tcp_if_include lo -np"
)
# Debian's own, which has petsc4py.
PETSC_PYTHON = "/usr/bin/python3"


@dataclass(frozen=True)
class Case:
    make: Callable[[int], Problem]
    # The cells along an edge: as usual, and for ten times the unknowns.
    sizes: tuple[int, int]
    yardstick: str = ""


def mortar(**changes: float) -> Callable[[int], Problem]:
    return lambda m: two_blocks(m, 3, "mortar", **changes)  # type: ignore[arg-type]


SPATIAL, PLANAR = (32, 70), (320, 1016)
CASES = {
    "punch3d": Case(lambda m: punch(m, 3), (40, 86)),
    "punch2d": Case(lambda m: punch(m, 2), (360, 1140)),
    "segments3d": Case(lambda m: two_blocks(m, 3, "segments"), SPATIAL, "punch3d"),
    "mortar3d": Case(mortar(), SPATIAL, "punch3d"),
    "mortar2d": Case(lambda m: two_blocks(m, 2, "mortar"), PLANAR, "punch2d"),
    "nodes": Case(lambda m: two_blocks(m, 3, "nodes"), SPATIAL, "punch3d"),
    "redundant": Case(lambda m: redundant(mortar()(m)), SPATIAL, "punch3d"),
    "units": Case(lambda m: in_any_units(mortar()(m)), SPATIAL, "punch3d"),
    "stiffer": Case(mortar(contrast=1e3), SPATIAL, "punch3d"),
    "softer": Case(mortar(contrast=1e-3), SPATIAL, "punch3d"),
    "floating": Case(mortar(is_floating=True), SPATIAL, "punch3d"),
    "tied": Case(mortar(is_tied=True), SPATIAL, "punch3d"),
    "scalar": Case(mortar(is_scalar=True), (48, 104), "punch3d"),
    "unaided": Case(lambda m: replace(mortar()(m), coordinates=None), SPATIAL, "punch3d"),
    "one-matrix": Case(lambda m: mortar()(m).as_one_matrix(), SPATIAL, "punch3d"),
    "linear": Case(lambda m: punch(m, 3, poisson=0.0), (16, 35)),
    "rubber": Case(lambda m: rubber(m, 3, degree=1), (16, 35), "linear"),
    "quadratic": Case(lambda m: punch(m, 3, degree=2, poisson=0.0), (8, 18)),
    "taylor-hood": Case(lambda m: rubber(m, 3, degree=2), (8, 18), "quadratic"),
    "3-million": Case(mortar(), (88, 88), "mortar3d"),
}
# Their yardstick is their stiffness block, and the whole times are compared.
MIXED = ["rubber", "taylor-hood"]
PEERED = ["segments3d", "mortar3d", "mortar2d"]


@dataclass(frozen=True)
class Measurement:
    seconds: float
    nonzeros: int
    peak: float
    solution: multisplit.Solution


def resident_bytes(key: str) -> int:
    found = re.search(rf"{key}:\s*(\d+)", Path("/proc/self/status").read_text())
    return 1024 * int(found[1]) if found else 0


def solve_saved(file: Path) -> Measurement:
    with file.open("rb") as stream:
        it: Problem = pickle.load(stream)
    Path("/proc/self/clear_refs").write_text("5")
    before, start = resident_bytes("VmRSS"), time.perf_counter()
    solution = multisplit.solve(
        it.matrix,
        it.q,
        lower=it.lower,
        upper=it.upper,
        constraints=it.constraints,
        coordinates=it.coordinates,
        threads=THREADS,
    )
    seconds, peak = time.perf_counter() - start, resident_bytes("VmHWM") - before
    return Measurement(
        seconds, it.matrix.nnz, peak / (12 * it.matrix.nnz + 4 * it.q.size), solution
    )


@cache
def measure(name: str, is_larger: bool, repeats: int) -> Measurement:
    """The fastest of some runs."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "problem"
        with file.open("wb") as stream:
            pickle.dump(CASES[name].make(CASES[name].sizes[is_larger]), stream, protocol=5)
        with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
            runs = [pool.apply(solve_saved, (file,)) for _ in range(repeats)]
    return min(runs, key=lambda run: run.seconds)


def time_petsc(problem: Problem, solver: str, own: Measurement, repeats: int) -> str:
    assert problem.constraints
    b, low, _ = problem.constraints
    arrays = {"q": problem.q, "low": low, "coordinates": problem.coordinates}
    for name, matrix in {"k": problem.matrix, "b": b}.items():
        parts = {"offsets": matrix.indptr, "columns": matrix.indices, "values": matrix.data}
        arrays |= {f"{name}_{part}": array for part, array in parts.items()}
    with tempfile.TemporaryDirectory() as folder:
        np.savez(f"{folder}/problem.npz", **arrays)  # type: ignore[arg-type]
        script = str(Path(__file__).with_name("petsc_loop.py"))
        command = [*MPIRUN.split(), str(THREADS), PETSC_PYTHON, script]
        command += [f"{folder}/problem.npz", solver]
        alone = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        runs = (subprocess.check_output(command, env=alone).split() for _ in range(repeats))
        seconds, count = min((float(run[0]), int(run[1])) for run in runs)
        difference = abs(np.load(f"{folder}/z.npy") - own.solution.z).max()
    ratio = f"{seconds / own.seconds:.1f} times ours"
    return f"  PETSc, {solver}: {count} solves, {seconds:.2f} s, {ratio}; z differs by {difference:.0e}"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(CASES))
    parser.add_argument("--larger", action="store_true")
    parser.add_argument("--petsc", action="store_true", help="give its times beside the main three")
    parser.add_argument("--repeats", type=int, default=3, help="runs, of which the fastest counts")
    arguments, failures = parser.parse_args(), []
    for name in arguments.names or (PEERED if arguments.larger else list(CASES)[:-1]):
        own = measure(name, arguments.larger, arguments.repeats)
        solution, yardstick = own.solution, name if arguments.larger else CASES[name].yardstick
        line = f"{name:12}{solution.z.size:8} unknowns{solution.cycles:4} cycles"
        line += f"{own.seconds:7.2f} s, peak {own.peak:.1f}"
        if yardstick:
            other = measure(yardstick, False, arguments.repeats)
            is_whole = name in MIXED and not arguments.larger
            ratio = own.seconds / other.seconds * (1 if is_whole else other.nonzeros / own.nonzeros)
            line += f", {ratio:.2f} times {yardstick}"
        print(line + (", with a warning" if solution.warning else ""), flush=True)
        if not solution.converged or any(it[0] == "interior-point" for it in solution.stages):
            failures.append(name)
        for solver in ["gamg", "mumps"] if arguments.petsc and name in PEERED else []:
            problem = CASES[name].make(CASES[name].sizes[arguments.larger])
            print(time_petsc(problem, solver, own, arguments.repeats), flush=True)
    if failures:
        raise SystemExit(f"not solved by multigrid: {', '.join(failures)}")


if __name__ == "__main__":
    main()
