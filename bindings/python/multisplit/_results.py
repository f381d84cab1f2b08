"""What the solver hands back. These are plain data, so they can be pickled."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Pattern: TypeAlias = tuple[Any, NDArray[np.int32], NDArray[np.int64]] | None


@dataclass(frozen=True, eq=False)
class Report:
    """How a solve went."""

    status: str
    """One of converged, iteration_limit, time_limit, diverged, stalled and stopped."""
    iterations: int
    """The iterations of all methods, or the Newton steps of a nonlinear problem."""
    residual: float
    """The Euclidean norm of clip(w, z - upper, z - lower)."""
    tolerance: float
    """The residual that counted as converged."""
    stages: list[tuple[str, str, int]] = field(repr=False)
    """The methods that ran, each as its name, the reason for it, and its iterations."""
    history: list[float] = field(repr=False)
    """The residual of the start and of every iterate, if `history=True` asked for it."""
    threads: int = field(repr=False)
    blocks: int = field(repr=False)
    setup_seconds: float = field(repr=False)
    solve_seconds: float = field(repr=False)
    # These have defaults, so that reports which were pickled without them still load.
    cause: str = field(default="", kw_only=True)
    """Empty on success. Otherwise infeasible, rounding, no_progress, divergence, memory_limit,
    iteration_limit, time_limit or stopped."""
    explanation: str = field(default="", repr=False, kw_only=True)
    """The cause in words, with what to try."""
    warning: str = field(default="", repr=False, kw_only=True)
    """Empty unless it has converged, but the error of z may exceed what the tolerance promises or
    could not be measured."""
    error_estimate: float = field(default=float("inf"), kw_only=True)
    """An estimate of the largest error in an entry of z."""
    error_is_bound: bool = field(default=False, repr=False, kw_only=True)
    """Whether that is a proven upper bound, as it is if the rows of A are strictly dominant."""
    certificate: NDArray[np.float64] | None = field(default=None, repr=False, kw_only=True)
    """If the cause is infeasible, the y that proves it: a solution would have y @ w >= 0, yet
    y @ (A @ z + q) < 0 for every z within the bounds. With constraints, an entry for each
    follows those of z, and the matrix is [[A, -B.T], [B, 0]]."""
    evaluations: int = field(default=0, repr=False, kw_only=True)
    """The calls of F in a nonlinear problem, those for differences included."""
    jacobians: int = field(default=0, repr=False, kw_only=True)
    """The Jacobians that were taken."""
    cycles: int = field(default=0, repr=False, kw_only=True)
    """The V-cycles of smoothed aggregation, in whichever method."""

    @property
    def converged(self) -> bool:
        """Whether the true residual of z meets the tolerance. Look at `warning` too."""
        return self.status == "converged"


@dataclass(frozen=True, eq=False)
class Solution(Report):
    """A report with the vectors. Look at `status` or `converged` before using them."""

    z: NDArray[np.float64]
    """It is finite and within its bounds whatever the status."""
    w: NDArray[np.float64] = field(repr=False)
    """A z + q + phi(z) - B.T @ multipliers, or F(z)."""
    multipliers: NDArray[np.float64] = field(
        default_factory=lambda: np.empty(0), repr=False, kw_only=True
    )
    """One for each constraint: positive where its low side holds, and negative at its high side."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A solution that was pickled without multipliers has none."""
        self.__dict__.update({"multipliers": np.empty(0), **state})


@dataclass(frozen=True)
class Progress:
    """The state of a running solve, as the `progress` callback sees it."""

    iterations: int
    residual: float
    """During the sweeps of "auto" it is an estimate."""
    tolerance: float
    elapsed_seconds: float


@dataclass(frozen=True)
class Analysis:
    """The findings of `check`. It prints as a short table."""

    is_symmetric: bool
    dominance: str
    """The diagonal dominance by rows: "none", "weak" or "strict"."""
    is_z_matrix: bool
    is_m_matrix: bool | None
    """None if undecided."""
    is_h_plus: bool | None
    """None if undecided."""
    jacobi_radius: tuple[float, float] | None
    """Proven lower and upper bounds. None unless the diagonal is positive."""
    verdict: str
    """Whether the method converges: "guaranteed", "not_guaranteed" or "undecided"."""
    condition: str | None
    """The condition that gives the guarantee, such as "C4"."""
    reason: str
    """The reason for the verdict, in words."""
    alpha_range: tuple[float, float] | None
    """The least and greatest alpha that were proved safe; and likewise for beta and theta."""
    beta_range: tuple[float, float] | None
    theta_range: tuple[float, float] | None
    _table: str = field(repr=False)

    def __str__(self) -> str:
        return self._table


@dataclass(frozen=True)
class Discrepancy:
    """The worst entry that `check_jacobian` found. It prints as a sentence."""

    row: int
    column: int
    given: float
    """What the Jacobian has there."""
    estimated: float
    """What differences of F give."""
    error: float
    """The difference over the size of the row. A right Jacobian has about 1e-6 or less."""
    _sentence: str = field(repr=False)

    def __str__(self) -> str:
        return self._sentence


@dataclass(frozen=True, eq=False)
class Gradient:
    """How a loss changes with the problem. One bound for all rows gets the sum of its entries."""

    q: NDArray[np.float64]
    lower: NDArray[np.float64]
    upper: NDArray[np.float64]
    z: NDArray[np.float64] = field(repr=False)
    """The solution at which it was taken."""
    report: Report = field(repr=False)
    """How its linear solve went. Its warning and error estimate are of `q`."""
    _pattern: _Pattern = field(repr=False)
    low: NDArray[np.float64] = field(default_factory=lambda: np.empty(0), repr=False, kw_only=True)
    """For the sides of the constraints. Moving both sides of a tie gets `low + high`."""
    high: NDArray[np.float64] = field(default_factory=lambda: np.empty(0), repr=False, kw_only=True)
    multipliers: NDArray[np.float64] = field(
        default_factory=lambda: np.empty(0), repr=False, kw_only=True
    )
    """Those at which it was taken."""
    _constraint_pattern: _Pattern = field(default=None, repr=False, kw_only=True)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A gradient that was pickled without constraints has none."""
        self.__dict__.update(dict.fromkeys(["low", "high", "multipliers"], np.empty(0)), **state)

    @cached_property
    def A(self) -> Any:
        """q[i] * z[j]: dense if A was, and otherwise on its pattern, as CSC if A was and else CSR."""
        shape = (self.z.size, self.z.size)
        return _on_pattern(self._pattern, shape, lambda i, j: self.q[i] * self.z[j])

    @cached_property
    def B(self) -> Any:
        """The same for the matrix of the constraints."""
        sides = self.low + self.high
        return _on_pattern(
            self._constraint_pattern,
            (sides.size, self.z.size),
            lambda i, j: -sides[i] * self.z[j] - self.multipliers[i] * self.q[j],
        )


def _on_pattern(pattern: _Pattern, shape: tuple[int, int], entry: Callable[[Any, Any], Any]) -> Any:
    """The matrix of `entry(rows, columns)`, which is dense if there is no pattern."""
    if pattern is None:
        return entry(np.arange(shape[0])[:, None], np.arange(shape[1]))
    kind, indices, offsets = pattern
    matrix = kind((np.empty(indices.size), indices, offsets), shape=shape)
    lines = np.repeat(np.arange(offsets.size - 1), np.diff(offsets))
    matrix.data = entry(indices, lines) if matrix.format == "csc" else entry(lines, indices)
    return matrix


@dataclass(frozen=True, eq=False)
class Batch:
    """The results of `solve_batch`. Each field has an item for each problem, as in a `Solution`."""

    z: Any
    """An array with a row for each problem, or a list of vectors if A was a list."""
    w: Any = field(repr=False)
    status: list[str] = field(repr=False)
    """It is "error" if the problem was refused. Its z and w are then NaN."""
    converged: NDArray[np.bool_]
    iterations: NDArray[np.int64] = field(repr=False)
    residual: NDArray[np.float64] = field(repr=False)
    cause: list[str] = field(repr=False)
    explanation: list[str] = field(repr=False)
    """Why it has not converged, or was refused."""
    warning: list[str] = field(default_factory=list, repr=False, kw_only=True)
    error_estimate: NDArray[np.float64] = field(
        default_factory=lambda: np.empty(0), repr=False, kw_only=True
    )
    """It is infinite if the problem was refused."""
    error_is_bound: NDArray[np.bool_] = field(
        default_factory=lambda: np.empty(0, bool), repr=False, kw_only=True
    )

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A batch that was pickled without the last three fields gets the defaults of a `Report`."""
        count = len(state["status"])
        self.__dict__.update(
            warning=[""] * count,
            error_estimate=np.full(count, np.inf),
            error_is_bound=np.zeros(count, bool),
        )
        self.__dict__.update(state)


@dataclass(frozen=True, eq=False)
class Measurement:
    """The median times on one number of threads."""

    threads: int
    unknowns: int
    setup_seconds: float
    solve_seconds: float
    speedup: float
    """Of the solve, against the fewest threads that were measured."""
    efficiency: float
    report: Report = field(repr=False)
    warnings: tuple[tuple[str, str], ...] = field(default=(), kw_only=True)
    """The reasons not to trust it, each as its kind and a sentence. The kinds are busy,
    oversubscribed, few_tasks, spread, too_short and superlinear."""


@dataclass(frozen=True, eq=False)
class Scaling:
    """The findings of `scale`."""

    strong: list[Measurement]
    """The same problem on each number of threads."""
    weak: list[Measurement]
    """A problem that grows with the threads, if `weak=True` asked for it."""
    predicted: dict[int, float]
    """A forecast of the speedup of set-up and solve, by cores. It leaves out the memory bus."""


@dataclass(frozen=True)
class Trial:
    """One solve of `tune`."""

    parameters: dict[str, Any]
    """Keywords for `solve`. They are numbers, but a shift is a multiple such as "0.6D"."""
    status: str
    """A trial that could no longer be the best was stopped."""
    iterations: int
    # These have defaults, so that results which were pickled without them still load.
    residual: float = field(default=float("nan"), compare=False, kw_only=True)
    solve_seconds: float = field(default=float("nan"), repr=False, compare=False, kw_only=True)


@dataclass(frozen=True)
class Tuned(Trial):
    """The best trial of `tune`. If none converged, it is the one with the least residual."""

    edges: tuple[str, ...] = field(default=(), compare=False, kw_only=True)
    """The parameters whose best value is an end of their range other than 0. Try a wider one."""
    trials: tuple[Trial, ...] = field(default=(), repr=False, compare=False, kw_only=True)
    """Every trial, in the order in which they ran."""
