"""Times problems with constraints: quadratic programs beside PIQP, and meshes with dense rows.

The programs are those of Maros and Meszaros, in the folder qp of $MULTISPLIT_DATA. It needs SciPy
and a release build, and PIQP for the comparison:

    python benches/constraints.py target/release/multisplit programs [NAME]...
    python benches/constraints.py target/release/multisplit dense [M]...

It fails if a solve does not converge, or misses the published objective.
"""

import argparse
import csv
import importlib
import json
import os
import subprocess
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import io, sparse

Vector = NDArray[np.float64]
INFINITE = 1e20
OBJECTIVE_TOLERANCE = 1e-5
# Grids of 14,000 and of 250,000 points.
SIDES = ["118", "500"]


@dataclass
class Answer:
    seconds: float
    report: Any
    z: Vector


@dataclass
class Program:
    """Minimise x'Px/2 + q'x + r, with least <= Cx <= most and lower <= x <= upper."""

    p: Any
    q: Vector
    r: float
    c: Any
    least: Vector
    most: Vector
    lower: Vector
    upper: Vector


def solve(arguments: argparse.Namespace, matrix: Any, **vectors: Vector) -> Answer:
    """The fastest of some runs of the command, with its set-up and without its files."""
    with tempfile.TemporaryDirectory() as folder:
        sparse.save_npz(f"{folder}/a.npz", sparse.csr_array(matrix), compressed=False)
        command = [arguments.command, "solve", "--json", "--matrix", f"{folder}/a.npz"]
        for name, vector in vectors.items():
            np.save(f"{folder}/{name}.npy", vector)
            command += [f"--{name}", f"{folder}/{name}.npy"]
        command += ["--output", f"{folder}/z.npy"]
        reports = [json.loads(subprocess.check_output(command)) for _ in range(arguments.repeats)]
        seconds = min(report["setup_seconds"] + report["solve_seconds"] for report in reports)
        return Answer(seconds, reports[0], np.load(f"{folder}/z.npy"))


def read_program(path: Path) -> Program:
    file = io.loadmat(path)
    q, r, least, most = (file[name].ravel().astype(float) for name in "qrlu")
    least[least <= -INFINITE], most[most >= INFINITE] = -np.inf, np.inf
    p, a, n = (
        sparse.csc_matrix(file["P"], dtype=float),
        sparse.csr_matrix(file["A"], dtype=float),
        q.size,
    )
    return Program(p, q, r[0], a[:-n], least[:-n], most[:-n], least[-n:], most[-n:])


def solve_program(arguments: argparse.Namespace, it: Program) -> Answer:
    """With a free multiplier for each equality, and a nonnegative one for each other side."""
    equal = it.least == it.most
    below, above = ~equal & np.isfinite(it.least), ~equal & np.isfinite(it.most)
    c = sparse.vstack([it.c[equal], it.c[below], -it.c[above]])
    sides = np.r_[it.least[equal], it.least[below], -it.most[above]]
    lower = np.r_[it.lower, np.where(np.arange(sides.size) < equal.sum(), -np.inf, 0.0)]
    upper = np.r_[it.upper, np.full(sides.size, np.inf)]
    matrix = sparse.bmat([[it.p, -c.T], [c, None]])
    return solve(arguments, matrix, q=np.r_[it.q, -sides], lower=lower, upper=upper)


def time_piqp(it: Program, repeats: int) -> tuple[float, str]:
    piqp = importlib.import_module("piqp")
    equal = it.least == it.most
    equalities = (it.c[equal].tocsc(), it.least[equal])
    inequalities = (it.c[~equal].tocsc(), it.least[~equal], it.most[~equal])
    seconds = []
    for _ in range(repeats):
        start, solver = time.perf_counter(), piqp.SparseSolver()
        solver.setup(it.p, it.q, *equalities, *inequalities, it.lower, it.upper)
        status = solver.solve()
        seconds.append(time.perf_counter() - start)
    return min(seconds), "" if status == piqp.PIQP_SOLVED else "PIQP did not converge"


def programs(arguments: argparse.Namespace) -> None:
    folder = Path(os.environ["MULTISPLIT_DATA"]) / "qp"
    objectives = dict(
        row[:2] for row in csv.reader((folder / "objectives.csv").read_text().split())
    )
    ratios, wrong = [], []
    for name in arguments.names or sorted(path.stem for path in folder.glob("*.mat")):
        program, published = read_program(folder / f"{name}.mat"), float(objectives[name])
        answer = solve_program(arguments, program)
        x = answer.z[: program.q.size]
        error = abs((x @ program.p @ x / 2 + program.q @ x + program.r) / published - 1)
        wrong += [name] if not error <= OBJECTIVE_TOLERANCE else []
        line = f"{name:9} {answer.report['iterations']:3} steps {answer.seconds:8.4f} s, error {error:.0e}"
        if not arguments.alone:
            seconds, remark = time_piqp(program, arguments.repeats)
            ratios.append(answer.seconds / seconds)
            line += f", {ratios[-1]:5.2f} times PIQP's {seconds:.4f} s {remark}"
        print(line, flush=True)
    if ratios:
        print(f"geometric mean {np.exp(np.log(ratios).mean()):.2f}, greatest {max(ratios):.2f}")
    if wrong:
        raise SystemExit(f"wrong objective: {', '.join(wrong)}")


def membranes(m: int) -> Iterator[tuple[str, Any, Vector, Vector, Vector]]:
    """Each with its matrix, q, the lower bound, and the rows 1, x and y."""
    line = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (m, m))
    matrix, points = sparse.kronsum(line, line), np.arange(1, m + 1) / (m + 1)
    x, y = np.tile(points, m), np.repeat(points, m)
    rows = np.array([np.ones(m * m), x, y])
    yield "patchy", matrix, np.sin(np.arange(m * m)), np.zeros(m * m), rows
    obstacle = 0.2 * np.sin(3 * np.pi * x) * np.sin(3 * np.pi * y)
    yield "obstacle", matrix, np.full(m * m, (m + 1) ** -2.0), obstacle, rows


def dense(arguments: argparse.Namespace) -> None:
    """The constraints ask for a fifth more than the volume and the moments without them."""
    for m in map(int, arguments.names or SIDES):
        for name, matrix, q, lower, rows in membranes(m):
            plain = solve(arguments, matrix, q=q, lower=lower)
            line = f"{name:9} {m * m:7} unknowns {plain.seconds:7.3f} s"
            for count in (1, 3):
                c = sparse.csr_array(rows[:count])
                bordered = sparse.bmat([[matrix, c.T], [-c, None]])
                free = np.r_[lower, np.full(count, -np.inf)]
                answer = solve(arguments, bordered, q=np.r_[q, 1.2 * c @ plain.z], lower=free)
                line += f", {answer.seconds / plain.seconds:5.1f} times with {count}"
            print(line, flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("command")
    parser.add_argument("study", choices=["programs", "dense"])
    parser.add_argument("names", nargs="*")
    parser.add_argument("--repeats", type=int, default=3, help="runs, of which the fastest counts")
    parser.add_argument("--alone", action="store_true", help="leave PIQP out")
    arguments = parser.parse_args()
    {"programs": programs, "dense": dense}[arguments.study](arguments)


if __name__ == "__main__":
    main()
