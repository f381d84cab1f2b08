"""Solves a problem with PETSc's reduced-space Newton method for variational inequalities.

It runs on any number of ranks. Each folder holds a problem, laid out as exchange.rs describes.
With more than one, they are nested square grids from coarse to fine, and each solution is the
start of the next. The preconditioner mg is geometric multigrid on those grids, as in PETSc's
tutorial ex9.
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
COARSEST_CELLS = 16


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


def with_boundary(problem: Problem) -> Problem:
    """The same on a grid with its boundary, as a DMDA coarsens it. Those rows say z = 0."""
    m = round(problem.q.size**0.5)
    places = np.arange((m + 2) ** 2, dtype=np.int32).reshape(m + 2, -1)
    inner = places[1:-1, 1:-1].ravel()

    def padded(values: Any, fill: float) -> Any:
        return np.pad(values.reshape(m, m), 1, constant_values=fill).ravel()

    lengths = padded(np.diff(problem.offsets), 1)
    is_inner = np.repeat(padded(np.ones(m * m, bool), False), lengths)
    columns, values = np.repeat(places.ravel(), lengths), np.ones(is_inner.size)
    columns[is_inner], values[is_inner] = inner[problem.columns], problem.values
    offsets = np.r_[0, lengths.cumsum()].astype(np.int32)
    bounds = padded(problem.lower, PETSc.NINFINITY), padded(problem.upper, PETSc.INFINITY)
    return Problem(offsets, columns, values, padded(problem.q, 0.0), *bounds)


def square_grid(problem: Problem) -> tuple[Any, slice]:
    """A DMDA that is cut into strips, and so keeps the order of the rows, and this rank's rows."""
    m = round(problem.q.size**0.5)
    grid = PETSc.DMDA().create([m, m], stencil_width=1, proc_sizes=[1, PETSc.COMM_WORLD.size])
    first, end = grid.getRanges()[1]
    return grid, slice(first * m, end * m)


def gathered(part: Vector) -> Vector:
    """The parts of all ranks, one after the other."""
    vector = PETSc.Vec().createWithArray(part, (part.size, PETSc.DECIDE))
    scatter, whole = PETSc.Scatter.toAll(vector)
    scatter.scatter(vector, whole)
    return np.array(whole.array)


def solve(
    problem: Problem, z: Vector, has_phi: bool, *, atol: float, rtol: float, grid: Any = None
) -> int:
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
    levels = 1
    if grid is not None:
        snes.setDM(grid)
        levels = ((grid.sizes[0] - 1) // COARSEST_CELLS).bit_length()
    PETSc.Options()["pc_mg_levels"] = levels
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
    return fine[1:-1, 1:-1]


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
    if preconditioner == "mg":
        settings |= {"pc_mg_galerkin": "both", "mg_levels_ksp_type": "richardson"}
        settings |= {"mg_levels_ksp_max_it": 1, "mg_levels_pc_type": "sor"}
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
    border = int(arguments.preconditioner == "mg")
    problems = list(map(with_boundary, problems)) if border else problems
    grids, rows = zip(
        *(square_grid(it) if border else (None, own_rows(it.q.size)) for it in problems),
        strict=True,
    )
    parts = list(map(part_of, problems, rows))
    configure(arguments.krylov, arguments.preconditioner)
    warm_up()

    def inner(z: Vector) -> Vector:
        m = round(z.size**0.5)
        return z.reshape(m, m)[1:-1, 1:-1].ravel() if border else z

    PETSc.COMM_WORLD.barrier()
    start = time.perf_counter()
    z = np.zeros(parts[0].q.size)
    for part, grid, finer_rows in zip(parts, grids, rows[1:], strict=False):
        solve(part, z, arguments.phi, atol=0.0, rtol=COARSE_REDUCTION, grid=grid)
        z = np.pad(refine(inner(gathered(z))), border).ravel()[finer_rows]
    steps = solve(parts[-1], z, arguments.phi, atol=arguments.tolerance, rtol=0.0, grid=grids[-1])
    seconds = time.perf_counter() - start
    z = inner(gathered(z))
    if PETSc.COMM_WORLD.rank == 0:
        z.tofile(arguments.folders[-1] / "z")
        print(seconds, steps)


if __name__ == "__main__":
    main()
