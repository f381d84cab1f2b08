"""Solves a problem with PETSc's reduced-space Newton method for variational inequalities.

It runs on any number of ranks. Each folder holds a problem, laid out as exchange.rs describes.
With more than one, they are nested square grids from coarse to fine, and each solution is the
start of the next.
"""

import argparse
import importlib
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Debian keeps petsc4py off the path unless PETSC_DIR or a default build is set.
sys.path += map(str, Path("/usr/lib/petscdir").glob("*/*-real/lib/python3/dist-packages"))
PETSc: Any = importlib.import_module("petsc4py.PETSc")

Vector = NDArray[np.float64]

# A coarse solution is only a start, so accuracy there would be wasted.
COARSE_REDUCTION = 1e-3


@dataclass
class Problem:
    offsets: NDArray[np.int32]
    columns: NDArray[np.int32]
    values: Vector
    q: Vector
    lower: Vector
    upper: Vector


def read_problem(folder: Path) -> Problem:
    offsets, columns = (np.fromfile(folder / name, np.int32) for name in ("offsets", "columns"))
    values, q, lower, upper = (
        np.fromfile(folder / name).clip(PETSc.NINFINITY, PETSc.INFINITY)
        for name in ("values", "q", "lower", "upper")
    )
    return Problem(offsets, columns, values, q, lower, upper)


def own_rows(nodes: int, width: int = 1) -> slice:
    """This rank's rows, which are those of whole nodes."""
    world = PETSc.COMM_WORLD
    first, end = (nodes * rank // world.size for rank in (world.rank, world.rank + 1))
    return slice(first * width, end * width)


def part_of(problem: Problem, rows: slice) -> Problem:
    offsets = problem.offsets[rows.start : rows.stop + 1]
    entries = slice(offsets[0], offsets[-1])
    matrix = (offsets - offsets[0], problem.columns[entries], problem.values[entries])
    return Problem(*matrix, problem.q[rows], problem.lower[rows], problem.upper[rows])


def gathered(part: Vector) -> Vector:
    """The parts of all ranks, one after the other."""
    vector = PETSc.Vec().createWithArray(part, (part.size, PETSc.DECIDE))
    scatter, whole = PETSc.Scatter.toAll(vector)
    scatter.scatter(vector, whole)
    return np.array(whole.array)


def solve(problem: Problem, z: Vector, has_phi: bool, *, atol: float, rtol: float) -> int:
    """Replaces this rank's start z by the solution, and returns the number of Newton steps."""
    z.clip(problem.lower, problem.upper, out=z)
    size, csr = (z.size, PETSc.DECIDE), (problem.offsets, problem.columns, problem.values)
    if PETSc.COMM_WORLD.size == 1:
        matrix = PETSc.Mat().createAIJWithArrays(z.size, csr)
    else:
        matrix = PETSc.Mat().createAIJ((size, size), csr=csr)
    jacobian = matrix.copy() if has_phi else matrix
    diagonal = matrix.getDiagonal().array if has_phi else None
    q, lower, upper, solution = (
        PETSc.Vec().createWithArray(array, size)
        for array in (problem.q, problem.lower, problem.upper, z)
    )

    def evaluate(_snes: Any, point: Any, w: Any) -> None:
        matrix.multAdd(point, q, w)
        if has_phi:
            w.array[:] += np.sqrt(point.array_r**2 + 0.25)

    def differentiate(_snes: Any, point: Any, *_matrices: Any) -> None:
        if has_phi:
            slopes = point.array_r / np.sqrt(point.array_r**2 + 0.25)
            jacobian.setDiagonal(PETSc.Vec().createWithArray(diagonal + slopes, size))

    snes = PETSc.SNES().create()
    snes.setFunction(evaluate, q.duplicate())
    snes.setJacobian(differentiate, jacobian)
    snes.setFromOptions()
    snes.setVariableBounds(lower, upper)
    snes.setTolerances(atol=atol, rtol=rtol, stol=0.0, max_it=10_000)
    snes.solve(None, solution)
    return int(snes.getIterationNumber())


def refine(z: Vector) -> Vector:
    """Interpolates bilinearly from an m x m grid with zero boundary values to 2m + 1 points."""
    m = round(z.size**0.5)
    fine = np.zeros((2 * m + 3, 2 * m + 3))
    fine[2:-2:2, 2:-2:2] = z.reshape(m, m)
    fine[1::2, ::2] = (fine[:-1:2, ::2] + fine[2::2, ::2]) / 2
    fine[:, 1::2] = (fine[:, :-1:2] + fine[:, 2::2]) / 2
    return fine[1:-1, 1:-1].flatten()


def configure(krylov: str, preconditioner: str) -> None:
    settings = {
        "snes_type": "vinewtonrsls",
        "snes_linesearch_type": "basic",
        # By default a row within 1e-8 of its bound counts as on it, which the check would refuse.
        "snes_vi_zero_tolerance": 0.0,
        "snes_divergence_tolerance": -1,
        "ksp_type": krylov,
        "ksp_rtol": 1e-2,
        "pc_type": preconditioner,
    }
    if preconditioner == "cholesky":
        settings["pc_factor_mat_solver_type"] = "mumps"
    options = PETSc.Options()
    for name, value in settings.items():
        options[name] = value


def warm_up() -> None:
    """Keeps the loading of PETSc's parts out of the time."""
    indices = np.arange(2, dtype=np.int32)
    column = indices[:1] + PETSc.COMM_WORLD.rank
    problem = Problem(indices, column, np.ones(1), -np.ones(1), np.zeros(1), np.full(1, 2.0))
    solve(problem, np.zeros(1), False, atol=1e-8, rtol=0.0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--krylov", required=True)
    parser.add_argument("--preconditioner", required=True)
    parser.add_argument("--tolerance", type=float, required=True)
    parser.add_argument("--phi", action="store_true", help="add sqrt(z^2 + 0.25) to w")
    arguments = parser.parse_args()
    problems = [read_problem(folder) for folder in arguments.folders]
    rows = [own_rows(problem.q.size) for problem in problems]
    parts = list(map(part_of, problems, rows))
    configure(arguments.krylov, arguments.preconditioner)
    warm_up()

    PETSc.COMM_WORLD.barrier()
    start = time.perf_counter()
    z = np.zeros(parts[0].q.size)
    for part, finer_rows in zip(parts, rows[1:], strict=False):
        solve(part, z, arguments.phi, atol=0.0, rtol=COARSE_REDUCTION)
        z = refine(gathered(z))[finer_rows]
    steps = solve(parts[-1], z, arguments.phi, atol=arguments.tolerance, rtol=0.0)
    seconds = time.perf_counter() - start

    z = gathered(z)
    if PETSc.COMM_WORLD.rank == 0:
        z.tofile(arguments.folders[-1] / "z")
        print(seconds, steps)


if __name__ == "__main__":
    main()
