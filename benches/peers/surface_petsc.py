"""Solves the minimal surface with PETSc, and prints the seconds outside callbacks and the steps."""

import argparse
import time
from typing import Any

import numpy as np
from surface import Surface, Vector
from vinewton import COARSE_REDUCTION, PETSc, configure, gathered, own_rows, refine, warm_up


def solve(surface: Surface, z: Vector, *, atol: float, rtol: float) -> tuple[Vector, int]:
    rows = own_rows(z.size)
    size, pattern = (rows.stop - rows.start, z.size), surface.pattern[rows]
    matrix = PETSc.Mat().createAIJ((size, size), csr=(pattern.indptr, pattern.indices))
    lower, upper, solution = (
        PETSc.Vec().createWithArray(array[rows].copy(), size)
        for array in (surface.obstacle, np.full(z.size, PETSc.INFINITY), z)
    )

    def evaluate(_snes: Any, point: Any, f: Any) -> None:
        with surface.clock():
            f.array[:] = surface.gradient(gathered(point.array_r.copy()))[rows]
            PETSc.COMM_WORLD.barrier()

    def differentiate(_snes: Any, point: Any, *_matrices: Any) -> None:
        with surface.clock():
            part = surface.hessian(gathered(point.array_r.copy()))[rows]
            matrix.setValuesCSR(part.indptr, part.indices, part.data)
            matrix.assemble()

    snes = PETSc.SNES().create()
    snes.setFunction(evaluate, solution.duplicate())
    snes.setJacobian(differentiate, matrix)
    snes.setFromOptions()
    snes.setVariableBounds(lower, upper)
    snes.setTolerances(atol=atol, rtol=rtol, stol=0.0, max_it=1000)
    snes.solve(None, solution)
    if snes.getConvergedReason() < 0:
        raise SystemExit(f"PETSc ended with the reason {snes.getConvergedReason()}")
    return gathered(solution.array), int(snes.getIterationNumber())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sides", type=int, nargs="+", help="nested grids, from coarse to fine")
    parser.add_argument("--tolerance", type=float, required=True)
    arguments = parser.parse_args()
    surfaces = list(map(Surface, arguments.sides))
    configure("cg", "hypre")
    warm_up()
    PETSc.Options()["snes_linesearch_type"] = "bt"

    PETSc.COMM_WORLD.barrier()
    start = time.perf_counter()
    z = np.zeros(surfaces[0].obstacle.size)
    for surface in surfaces[:-1]:
        z = refine(solve(surface, z.clip(surface.obstacle), atol=0.0, rtol=COARSE_REDUCTION)[0])
        z = z.ravel()
    finest = surfaces[-1]
    _, steps = solve(finest, z.clip(finest.obstacle), atol=arguments.tolerance, rtol=0.0)
    seconds = time.perf_counter() - start - sum(surface.seconds for surface in surfaces)
    if PETSc.COMM_WORLD.rank == 0:
        print(seconds, steps)


if __name__ == "__main__":
    main()
