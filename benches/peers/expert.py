"""Solves a contact problem as a PETSc expert would: primal-dual active sets around CG and GAMG.

It runs under MPI. The folder holds the problem, laid out as exchange.rs describes.
"""

import argparse
import time
from pathlib import Path
from typing import Any

import numpy as np
from vinewton import PETSc, Problem, Vector, own_rows, part_of, read_problem

SETTINGS = {
    "ksp_type": "cg",
    "ksp_rtol": 1e-1,
    "pc_type": "gamg",
    "pc_gamg_reuse_interpolation": True,
    "pc_gamg_coarse_eq_limit": 500,
}
MOST_STEPS = 200


def own_part(problem: Problem, places: Vector) -> tuple[Problem, Vector, slice]:
    rows = own_rows(*places.shape)
    return part_of(problem, rows), places[own_rows(len(places))], rows


def solve(part: Problem, places: Vector, rows: slice, tolerance: float) -> tuple[Any, int]:
    """Returns z and the number of V-cycles."""
    size, width = (part.q.size, PETSc.DECIDE), places.shape[1]
    csr = (part.offsets, part.columns, part.values)
    matrix = PETSc.Mat().createAIJ((size, size), bsize=width, csr=csr)
    matrix.setOption(PETSc.Mat.Option.KEEP_NONZERO_PATTERN, True)
    z, w = matrix.createVecs()
    change, coordinates = z.duplicate(), z.duplicate()
    coordinates.array[:] = places.ravel()
    reduced = matrix.copy()
    reduced.setOption(PETSc.Mat.Option.SPD, True)
    reduced.setNearNullSpace(PETSc.NullSpace().createRigidBody(coordinates))
    # With ones in the held rows, GAMG's estimates of eigenvalues go stale and CG breaks down.
    _, diagonal = matrix.getDiagonal().min()
    krylov = PETSc.KSP().create()
    krylov.setFromOptions()

    def norm(values: Any) -> float:
        change.array[:] = values
        return float(change.norm())

    cycles, earlier, held = 0, np.ones(part.q.size, bool), np.zeros(part.q.size, bool)
    q = z.duplicate()
    q.array[:] = part.q
    for _ in range(MOST_STEPS):
        matrix.multAdd(z, q, w)
        held = held & np.where(z.array <= part.lower, w.array > 0, w.array < 0)
        held |= (z.array < part.lower) | (z.array > part.upper)
        z.array[:] = z.array.clip(part.lower, part.upper)
        matrix.multAdd(z, q, w)
        if norm(w.array.clip(z.array - part.upper, z.array - part.lower)) <= tolerance:
            break
        if norm(held != earlier) > 0:
            matrix.copy(reduced, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
            reduced.zeroRowsColumns((rows.start + held.nonzero()[0]).astype(np.int32), diagonal)
            krylov.setOperators(reduced)
        w.array[held], earlier = 0.0, held
        krylov.solve(w, change)
        z.array[~held] -= change.array[~held]
        cycles += krylov.getIterationNumber()
    return z, cycles


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--tolerance", type=float, required=True)
    parser.add_argument("--dimension", type=int, required=True)
    arguments = parser.parse_args()
    problem, places = read_problem(arguments.folder), np.fromfile(arguments.folder / "coordinates")
    part = own_part(problem, places.reshape(-1, arguments.dimension))
    for name, value in SETTINGS.items():
        PETSc.Options()[name] = value

    PETSc.COMM_WORLD.barrier()
    start = time.perf_counter()
    z, cycles = solve(*part, arguments.tolerance)
    seconds = time.perf_counter() - start

    gather, whole = PETSc.Scatter.toZero(z)
    gather.scatter(z, whole)
    if PETSc.COMM_WORLD.rank == 0:
        whole.array.tofile(arguments.folder / "z")
        print(seconds, cycles)


if __name__ == "__main__":
    main()
