"""Solves a contact problem with PETSc: an augmented Lagrangian loop over GAMG or MUMPS.

It runs under MPI, on the arrays that main.py saves, and prints its seconds and its V-cycles or
factorisations. It needs NumPy and petsc4py only.
"""

import argparse
import importlib
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

# Debian keeps petsc4py off the path unless PETSC_DIR or a default build is set.
sys.path += map(str, Path("/usr/lib/petscdir").glob("*/*-real/lib/python3/dist-packages"))
PETSc: Any = importlib.import_module("petsc4py.PETSc")

# For each inner solver: the penalty of a row over its stiffness, and the options.
SOLVERS: dict[str, tuple[float, dict[str, Any]]] = {
    "gamg": (
        10.0,
        {
            "ksp_type": "cg",
            "ksp_rtol": 0.2,
            "ksp_max_it": 25,
            "pc_type": "gamg",
            "pc_gamg_reuse_interpolation": True,
            "pc_gamg_threshold": 0.0,
            "pc_gamg_coarse_eq_limit": 500,
            "mg_levels_ksp_type": "richardson",
            "mg_levels_ksp_max_it": 1,
            "mg_levels_pc_type": "sor",
            # An aggregate that is too small for six modes leaves a zero on the diagonal.
            "mg_levels_pc_sor_diagonal_shift": 1e-12,
        },
    ),
    "mumps": (
        1e4,
        {"ksp_type": "preonly", "pc_type": "cholesky", "pc_factor_mat_solver_type": "mumps"},
    ),
}
RTOL = 1e-8
MOST_STEPS = 300


def own_rows(nodes: int, width: int) -> slice:
    world = PETSc.COMM_WORLD
    first, end = (nodes * rank // world.size for rank in (world.rank, world.rank + 1))
    return slice(first * width, end * width)


def own_part(arrays: Any, name: str, rows: slice) -> tuple[Any, Any, Any]:
    offsets = arrays[f"{name}_offsets"][rows.start : rows.stop + 1]
    entries = slice(offsets[0], offsets[-1])
    columns, values = (arrays[f"{name}_{part}"][entries] for part in ("columns", "values"))
    return (offsets - offsets[0]).astype(np.int32), columns.astype(np.int32), values


def solve(parts: dict[str, Any], stiffness: float) -> tuple[Any, int, bool]:
    """Returns z, the V-cycles or solves, and whether it has converged."""
    size, width = (parts["q"].size, PETSc.DECIDE), parts["coordinates"].shape[1]
    count = (parts["low"].size, PETSc.DECIDE)
    k = PETSc.Mat().createAIJ((size, size), bsize=width, csr=parts["k"])
    b = PETSc.Mat().createAIJ((count, size), csr=parts["b"])
    z, gradient = k.createVecs()
    q, change, inverse, coordinates = (z.duplicate() for _ in range(4))
    gap, multipliers, scratch = (b.createVecLeft() for _ in range(3))
    q.array[:], coordinates.array[:] = parts["q"], parts["coordinates"].ravel()
    inverse.array[:] = 1 / k.getDiagonal().array
    squares = PETSc.Mat().createAIJ((count, size), csr=(*parts["b"][:2], parts["b"][2] ** 2))
    squares.mult(inverse, scratch)
    flexibility = scratch.array.copy()
    squares.mult(inverse * inverse, scratch)
    units, penalty = scratch.array**-0.5, stiffness / flexibility

    # The pattern is that of all rows, and the interpolation that of K alone.
    weighted, transpose = b.copy(), b.copy().transpose()
    added = transpose.matMult(weighted)
    matrix = k.copy()
    added.zeroEntries()
    matrix.axpy(1.0, added, PETSc.Mat.Structure.DIFFERENT_NONZERO_PATTERN)
    matrix.setOption(PETSc.Mat.Option.SPD, True)
    matrix.setNearNullSpace(PETSc.NullSpace().createRigidBody(coordinates))
    krylov = PETSc.KSP().create()
    krylov.setFromOptions()
    krylov.setOperators(matrix)
    if krylov.getPC().getType() == "gamg":
        krylov.setUp()

    total = PETSc.Vec().createMPI((1, PETSc.DECIDE))

    def norm(values: Any) -> float:
        total.array[0] = np.linalg.norm(values)
        return float(total.norm())

    def evaluate() -> None:
        multipliers.array[:] = np.maximum(centre - penalty * gap.array, 0)
        transpose.mult(multipliers, change)
        k.multAdd(z, q, gradient)
        gradient.axpy(-1.0, change)

    centre, weights, cycles = 0 * penalty, 0 * penalty, 0
    goal = RTOL * np.hypot(q.norm(), norm(units * np.maximum(parts["low"], 0)))
    for _ in range(MOST_STEPS):
        b.mult(z, gap)
        gap.array[:] -= parts["low"]
        evaluate()
        violation = norm(np.minimum(units * gap.array, multipliers.array / units))
        if np.hypot(gradient.norm(), violation) <= goal:
            return z, cycles, True
        update = norm(np.sqrt(flexibility) * (multipliers.array - centre))
        if norm(np.sqrt(inverse.array) * gradient.array) <= update / 3:
            centre = multipliers.array.copy()
            evaluate()
        step = penalty * (multipliers.array > 0) - weights
        if norm(step) > 0:
            weights, scratch.array[:] = weights + step, step
            b.copy(weighted, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
            weighted.diagonalScale(scratch, None)
            transpose.matMult(weighted, added)
            matrix.axpy(1.0, added, PETSc.Mat.Structure.SUBSET_NONZERO_PATTERN)
        krylov.solve(gradient, change)
        z.axpy(-1.0, change)
        cycles += krylov.getIterationNumber()
    return z, cycles, False


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("solver", choices=SOLVERS)
    parser.add_argument("--stiffness", type=float)
    arguments = parser.parse_args()
    stiffness, options = SOLVERS[arguments.solver]
    for name, value in options.items():
        if name not in PETSc.Options():
            PETSc.Options()[name] = value

    arrays = np.load(arguments.file)
    nodes, width = arrays["coordinates"].shape
    rows, constraints = own_rows(nodes, width), own_rows(arrays["low"].size, 1)
    parts = {
        "k": own_part(arrays, "k", rows),
        "b": own_part(arrays, "b", constraints),
        "q": arrays["q"][rows],
        "low": arrays["low"][constraints],
        "coordinates": arrays["coordinates"][own_rows(nodes, 1)],
    }
    PETSc.COMM_WORLD.barrier()
    start = time.perf_counter()
    z, cycles, has_converged = solve(parts, arguments.stiffness or stiffness)
    seconds = time.perf_counter() - start

    gather, whole = PETSc.Scatter.toZero(z)
    gather.scatter(z, whole)
    if PETSc.COMM_WORLD.rank == 0:
        np.save(arguments.file.with_name("z.npy"), whole.array)
        print(seconds if has_converged else np.inf, cycles)


if __name__ == "__main__":
    main()
