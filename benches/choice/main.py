"""Times `auto` beside each of its own methods by name, and prints its ratio to the best of them.

It needs SciPy and a release build. The public matrices are in the folders of $MULTISPLIT_DATA:

    python benches/choice/main.py target/release/multisplit [hard|gallery|public|NAME[:SIZE]]...

All solves run on one thread. It fails if `auto` misses the target, or does not converge where a
named method does.
"""

import argparse
import json
import math
import os
import resource
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
from hard_inputs import GENERATORS, Problem
from scipy import sparse  # type: ignore[import-untyped]

METHODS = ["tridiagonal", "gfp", "multilevel", "algebraic", "aggregation", "cg", "bordered"]
METHODS += ["paired", "interior-point"]
TARGET = 2.0
# A named method is stopped once it has taken this many times as long as `auto`.
PATIENCE = 3.0
# A solve is repeated until it has had this many seconds or runs, and its fastest run counts.
SECONDS, RUNS = 1.0, 15
HARD = {generator.__name__: generator for generator in GENERATORS}


@dataclass
class Timing:
    """Infinite seconds if the solve has not converged."""

    seconds: float = math.inf
    elapsed: float = math.inf
    stages: str = ""


def processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run(command: list[str]) -> Timing:
    """The set-up and the solve. On a busy machine, the process's CPU time is the closer bound."""
    before = processor_seconds()
    output = subprocess.run(command, capture_output=True, check=False).stdout
    used, report = processor_seconds() - before, json.loads(output or "{}")
    if "stages" not in report:
        return Timing()
    elapsed = report["setup_seconds"] + report["solve_seconds"]
    stages = ", ".join(f"{stage['method']} {stage['iterations']}" for stage in report["stages"])
    return Timing(
        min(elapsed, used) if report["status"] == "converged" else math.inf, elapsed, stages
    )


def fastest(commands: dict[str, list[str]]) -> dict[str, Timing]:
    """The commands take turns, so that a disturbance falls on all of them alike."""
    runs: dict[str, list[Timing]] = {name: [] for name in commands}
    for _, name in product(range(RUNS), commands):
        if sum(it.seconds for it in runs[name]) < SECONDS:
            runs[name].append(run(commands[name]))
    return {name: min(runs[name], key=lambda it: it.seconds) for name in commands}


def compare(name: str, solve: list[str], patience: float) -> bool:
    """Prints a line, and tells whether `auto` meets the target."""
    limit = ["--time-limit", f"{min(patience * run(solve).elapsed + 0.2, 600):.3f}"]
    named = fastest({"auto": solve} | {it: [*solve, "--method", it, *limit] for it in METHODS})
    auto = named.pop("auto")
    times = sorted((it.seconds, method) for method, it in named.items() if it.seconds < math.inf)
    ratio = auto.seconds / times[0][0] if times else math.nan
    others = ", ".join(f"{method} {1000 * seconds:.2f}" for seconds, method in times)
    line = f"{name:20} {ratio:5.2f} {1000 * auto.seconds:9.2f}  {auto.stages} | {others}"
    print(line, flush=True)
    return not times or ratio <= TARGET


def write(problem: Problem, folder: Path) -> list[str]:
    matrix = sparse.csr_array(problem.matrix)
    matrix.eliminate_zeros()
    matrix.sort_indices()
    sparse.save_npz(folder / "a.npz", matrix, compressed=False)
    for name, vector in ("q", problem.q), ("lower", problem.lower):
        np.save(folder / f"{name}.npy", np.broadcast_to(vector, matrix.shape[0]))
    return [f"--matrix={folder}/a.npz", f"--q={folder}/q.npy", f"--lower={folder}/lower.npy"]


def public_matrices() -> dict[str, list[str]]:
    data, problems = os.environ.get("MULTISPLIT_DATA"), {}
    for folder in ["matrices", "contact", "accuracy"] if data else []:
        for matrix in sorted(Path(data or "", folder).glob("*_A.mtx")):
            stem = str(matrix).removesuffix("_A.mtx")
            problems[Path(stem).name] = [f"--matrix={matrix}", f"--q={stem}_q.mtx"]
    return problems


def inputs(command: str, words: list[str], folder: Path) -> Iterator[tuple[str, list[str]]]:
    """The name and the flags of each problem."""
    listing = subprocess.check_output([command, "generate", "--list"], text=True).splitlines()
    gallery, public = [line.split()[0] for line in listing if line[0] != " "], public_matrices()
    groups = {"hard": list(HARD), "gallery": gallery, "public": list(public)}
    for word in (it for given in words or groups for it in groups.get(given, [given])):
        name, *size = word.split(":")
        if name in HARD:
            yield word, write(HARD[name](*map(int, size)), folder)
        else:
            yield word, public.get(name) or ["--example", name, *(f"--set=m={m}" for m in size)]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("command")
    parser.add_argument("names", nargs="*")
    parser.add_argument("--patience", type=float, default=PATIENCE, help="in times that of auto")
    arguments = parser.parse_args()
    solve = [arguments.command, "solve", "--json", "--threads", "1"]
    print(f"{'':20} ratio  auto, ms  its steps | the methods by name that converged, ms")
    with tempfile.TemporaryDirectory() as folder:
        problems = inputs(arguments.command, arguments.names, Path(folder))
        missed = [
            it for it, flags in problems if not compare(it, solve + flags, arguments.patience)
        ]
    if missed:
        raise SystemExit(f"over {TARGET:g} times the best: {', '.join(missed)}")


if __name__ == "__main__":
    main()
