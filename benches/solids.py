"""Times `auto`, unaided, on solids as finite-element codes produce them.

Each line has the cost per nonzero of set-up and solve, over that of the first line. It needs
scikit-fem and a release build:

    python benches/solids.py target/release/multisplit [VARIANT]...
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import skfem
from numpy.typing import NDArray
from scipy import sparse
from skfem.helpers import ddot, sym_grad, trace

REPEATS = 3
INDENTATION = 0.03
RANDOM = np.random.default_rng(1)
SHAPES = {
    "cubes": (skfem.MeshHex, skfem.ElementHex1, 3, 32),
    "linear tetrahedra": (skfem.MeshTet, skfem.ElementTetP1, 3, 36),
    "quadratic tetrahedra": (skfem.MeshTet, skfem.ElementTetP2, 3, 16),
    "linear triangles": (skfem.MeshTri, skfem.ElementTriP1, 2, 360),
    "quadratic triangles": (skfem.MeshTri, skfem.ElementTriP2, 2, 160),
}


@dataclass(frozen=True)
class Solid:
    matrix: Any
    q: NDArray[np.float64]
    upper: NDArray[np.float64]
    # Of each unknown.
    places: NDArray[np.float64]
    components: NDArray[np.int_]

    def select(self, rows: Any) -> "Solid":
        vectors = (self.q, self.upper, self.places, self.components)
        return Solid(self.matrix[rows][:, rows], *(vector[rows] for vector in vectors))

    def is_bottom(self) -> Any:
        return self.places[:, -1] == 0

    def clamped(self) -> "Solid":
        return self.select(~self.is_bottom())


@cache
def block(shape: str = "cubes", nu: float = 0.3, contrast: float = 1.0) -> Solid:
    """A unit block under a parabolic punch, which nothing holds yet."""
    mesh, element, dimension, cells = SHAPES[shape]
    grid = mesh.init_tensor(*[np.linspace(0, 1, cells + 1)] * dimension)
    order = 3 if shape == "cubes" else None
    basis = skfem.Basis(grid, skfem.ElementVector(element()), intorder=order)

    def energy(u: Any, v: Any, at: Any) -> Any:
        shear = np.where(at.x[1] > 0.5, contrast, 1.0) / (1 + nu)
        u, v = sym_grad(u), sym_grad(v)
        return shear * (ddot(u, v) + nu / (1 - 2 * nu) * trace(u) * trace(v))

    places, components = basis.doflocs.T.round(12), np.arange(basis.N) % dimension
    height = ((places[:, :-1] - 0.5) ** 2).sum(axis=1) / 2 - INDENTATION
    upper = np.where((places[:, -1] == 1) & (components == dimension - 1), height, np.inf)
    matrix = skfem.BilinearForm(energy).assemble(basis).tocsr()
    return Solid(matrix, np.zeros(basis.N), upper, places, components)


def shuffled(solid: Solid) -> Solid:
    nodes = RANDOM.permutation(solid.q.size // 3)
    return solid.select((3 * nodes[:, None] + np.arange(3)).ravel())


def by_component(solid: Solid) -> Solid:
    return solid.select(np.argsort(solid.components, kind="stable"))


def without_zeros(solid: Solid) -> Solid:
    return replace(solid, matrix=solid.matrix.multiply(abs(solid.matrix) > 1e-12).tocsr())


def on_rollers(solid: Solid) -> Solid:
    """Each of three faces holds its normal component only."""
    return solid.select(solid.places[np.arange(solid.q.size), solid.components] != 0)


def penalised(solid: Solid) -> Solid:
    return replace(solid, matrix=solid.matrix + sparse.diags(1e20 * solid.is_bottom()))


def in_si_units(solid: Solid) -> Solid:
    return replace(solid, matrix=2.1e9 * solid.matrix, upper=1e-2 * solid.upper)


def floating(solid: Solid) -> Solid:
    """A load lifts it against the punch, and nothing else holds it."""
    return replace(solid, q=-1e-2 / solid.q.size * (solid.components == 2))


VARIANTS: dict[str, Callable[[], Solid]] = {
    "punch": lambda: block().clamped(),
    "nodes shuffled": lambda: shuffled(block().clamped()),
    "by component": lambda: by_component(block().clamped()),
    "zeros dropped": lambda: without_zeros(block().clamped()),
    "rollers": lambda: on_rollers(block()),
    "rollers, zeros dropped": lambda: on_rollers(without_zeros(block())),
    "rollers, by component": lambda: by_component(on_rollers(block())),
    "penalty rows": lambda: penalised(block()),
    "SI units": lambda: in_si_units(block().clamped()),
    "floating": lambda: floating(block()),
    "two materials": lambda: block(contrast=1e4).clamped(),
    "nu = 0.49": lambda: block(nu=0.49).clamped(),
    **{shape: lambda shape=shape: block(shape).clamped() for shape in list(SHAPES)[1:]},  # type: ignore[misc]
}


def measure(program: str, solid: Solid, folder: Path) -> tuple[float, Any]:
    """The least time, and a report."""
    sparse.save_npz(folder / "A.npz", solid.matrix, compressed=False)
    np.save(folder / "q.npy", solid.q)
    np.save(folder / "upper.npy", solid.upper)
    command = [program, "solve", "--json", "--time-limit=20", "--lower=-inf"]
    command += [f"--matrix={folder}/A.npz", f"--q={folder}/q.npy", f"--upper={folder}/upper.npy"]
    runs = (subprocess.run(command, capture_output=True, check=False) for _ in range(REPEATS))
    reports = [json.loads(run.stdout) for run in runs]
    return min(it["setup_seconds"] + it["solve_seconds"] for it in reports), reports[0]


def main() -> None:
    program, first = sys.argv[1], 0.0
    for name in sys.argv[2:] or VARIANTS:
        solid = VARIANTS[name]()
        with tempfile.TemporaryDirectory() as folder:
            seconds, report = measure(program, solid, Path(folder))
        cost = seconds / solid.matrix.nnz
        first = first or cost
        stages = ", ".join(f"{it['method']} {it['iterations']}" for it in report["stages"])
        figures = f"{solid.q.size:8}{seconds:7.2f} s{cost / first:6.1f}x"
        print(f"{name:24}{figures}  {report['status']}: {stages}", flush=True)


if __name__ == "__main__":
    main()
