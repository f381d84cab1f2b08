from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol, TypeAlias, TypedDict, final, type_check_only

import numpy as np
from numpy.typing import ArrayLike, NDArray
from typing_extensions import Self, Unpack

from ._results import (
    Analysis,
    Batch,
    Discrepancy,
    Gradient,
    Progress,
    Report,
    Scaling,
    Solution,
    Tuned,
)

__all__ = [
    "NonlinearSolver",
    "Phi",
    "Solver",
    "__version__",
    "check",
    "check_jacobian",
    "error_bound",
    "scale",
    "solve",
    "solve_batch",
    "solve_nonlinear",
    "tune",
]
__version__: str

@type_check_only
class _Sparse(Protocol):
    def tocsr(self) -> Any: ...

_Operand: TypeAlias = ArrayLike | _Sparse
_Vector: TypeAlias = NDArray[np.float64]
_Function: TypeAlias = Callable[[_Vector], ArrayLike | None]
_Derivative: TypeAlias = Callable[[_Vector], _Operand]
_OnIterate: TypeAlias = Callable[[Progress, _Vector], object]
_Sides: TypeAlias = tuple[_Operand | None, _Operand | None]
_Constraints: TypeAlias = tuple[_Operand, _Operand | None, _Operand | None]
_AnyPhi: TypeAlias = str | Callable[[_Vector], ArrayLike] | Phi

@type_check_only
class _Limits(TypedDict, total=False):
    tol: float | None
    rtol: float | None
    max_iterations: int | None
    time_limit: float | None

@type_check_only
class _SettingsButThreads(_Limits, total=False):
    method: str | None
    alpha: float | Sequence[float] | _Vector | None
    beta: float | Sequence[float] | _Vector | None
    anderson: int | None
    inner_sweeps: int | None
    gamma: float | None
    theta: float | None
    shift: ArrayLike | str | None
    splitting: _Operand | None
    coupling: _Operand | None
    partition: str | None
    overlap: int | None
    weights: ArrayLike | None
    sweeps: Sequence[str | Sequence[str]] | None
    instruction_set: str | None
    omega1: ArrayLike | None
    omega2: ArrayLike | None
    omega3: ArrayLike | None
    omega4: ArrayLike | None
    second_splitting: str | None
    blocks: int | None
    ordering: str | None
    pinning: str | Sequence[int] | None
    memory_limit: int | None
    history: bool | None

@type_check_only
class _Settings(_SettingsButThreads, total=False):
    threads: int | None

@final
class Phi:
    def __new__(
        cls,
        function: str | Callable[..., ArrayLike],
        *,
        by_row: bool = False,
        slopes: tuple[float, float] | None = None,
        global_slopes: tuple[float, float] | None = None,
    ) -> Self: ...

@final
class Solver:
    def __new__(
        cls,
        A: _Operand,
        q: _Operand,
        *,
        lower: _Operand | None = None,
        upper: _Operand | None = None,
        phi: _AnyPhi | None = None,
        constraints: _Constraints | None = None,
        coordinates: ArrayLike | None = None,
        modes: ArrayLike | None = None,
        **settings: Unpack[_Settings],
    ) -> Self: ...
    def solve(
        self,
        *,
        start: _Operand | None = None,
        start_multipliers: _Operand | None = None,
        previous: _Operand | None = None,
        progress: Callable[[Progress], object] | None = None,
        on_iterate: _OnIterate | None = None,
    ) -> Solution: ...
    def solve_into(
        self,
        z: _Vector,
        *,
        w: _Vector | None = None,
        multipliers: _Vector | None = None,
        progress: Callable[[Progress], object] | None = None,
        on_iterate: _OnIterate | None = None,
    ) -> Report: ...
    def update(
        self,
        *,
        A: _Operand | None = None,
        q: _Operand | None = None,
        lower: _Operand | None = None,
        upper: _Operand | None = None,
        phi: _AnyPhi | None = ...,
        constraints: _Constraints | None = None,
        sides: _Sides | None = None,
    ) -> None: ...
    def set_limits(self, **limits: Unpack[_Limits]) -> None: ...
    def gradient(self, dloss_dz: _Operand) -> Gradient: ...
    @property
    def size(self) -> int: ...
    @property
    def threads(self) -> int: ...
    @property
    def blocks(self) -> int: ...

@final
class NonlinearSolver:
    def __new__(
        cls,
        size: int,
        *,
        pattern: _Operand | None = None,
        lower: _Operand | None = None,
        upper: _Operand | None = None,
        coordinates: ArrayLike | None = None,
        modes: ArrayLike | None = None,
        **settings: Unpack[_Settings],
    ) -> Self: ...
    def solve(
        self,
        F: _Function,
        jacobian: _Derivative | None,
        start: _Operand,
        *,
        progress: Callable[[Progress], object] | None = None,
        on_iterate: _OnIterate | None = None,
    ) -> Solution: ...
    def update(self, *, lower: _Operand | None = None, upper: _Operand | None = None) -> None: ...
    def set_limits(self, **limits: Unpack[_Limits]) -> None: ...
    @property
    def size(self) -> int: ...
    @property
    def threads(self) -> int: ...

def solve_nonlinear(
    F: _Function,
    jacobian: _Derivative | _Operand | None,
    start: _Operand,
    *,
    lower: _Operand | None = None,
    upper: _Operand | None = None,
    coordinates: ArrayLike | None = None,
    modes: ArrayLike | None = None,
    progress: Callable[[Progress], object] | None = None,
    on_iterate: _OnIterate | None = None,
    **settings: Unpack[_Settings],
) -> Solution: ...
def check_jacobian(
    F: _Function,
    jacobian: _Derivative,
    z: _Operand,
    *,
    lower: _Operand | None = None,
    upper: _Operand | None = None,
) -> Discrepancy: ...
def solve(
    A: _Operand,
    q: _Operand,
    *,
    lower: _Operand | None = None,
    upper: _Operand | None = None,
    phi: _AnyPhi | None = None,
    constraints: _Constraints | None = None,
    coordinates: ArrayLike | None = None,
    modes: ArrayLike | None = None,
    start: _Operand | None = None,
    start_multipliers: _Operand | None = None,
    previous: _Operand | None = None,
    progress: Callable[[Progress], object] | None = None,
    on_iterate: _OnIterate | None = None,
    **settings: Unpack[_Settings],
) -> Solution: ...
def check(
    A: _Operand,
    q: _Operand | None = None,
    *,
    lower: _Operand | None = None,
    upper: _Operand | None = None,
    phi: _AnyPhi | None = None,
    **settings: Unpack[_Settings],
) -> Analysis: ...
def error_bound(
    A: _Operand,
    q: _Operand,
    z: _Operand,
    *,
    lower: _Operand | None = None,
    upper: _Operand | None = None,
    phi: _AnyPhi | None = None,
) -> _Vector | None: ...
def solve_batch(
    A: ArrayLike | Sequence[_Operand],
    q: ArrayLike,
    *,
    lower: _Operand | None = None,
    upper: _Operand | None = None,
    phi: _AnyPhi | None = None,
    **settings: Unpack[_Settings],
) -> Batch: ...
def scale(
    A: _Operand,
    q: _Operand,
    *,
    lower: _Operand | None = None,
    upper: _Operand | None = None,
    phi: _AnyPhi | None = None,
    coordinates: ArrayLike | None = None,
    modes: ArrayLike | None = None,
    threads: Sequence[int] | None = None,
    repeats: int = 5,
    warm_ups: int = 1,
    weak: bool = False,
    blocks_per_thread: int | None = None,
    **settings: Unpack[_SettingsButThreads],
) -> Scaling: ...
def tune(
    A: _Operand,
    q: _Operand,
    *,
    lower: _Operand | None = None,
    upper: _Operand | None = None,
    phi: _AnyPhi | None = None,
    coordinates: ArrayLike | None = None,
    modes: ArrayLike | None = None,
    start: _Operand | None = None,
    previous: _Operand | None = None,
    vary: str | Sequence[str] | None = None,
    range: Sequence[float] | Mapping[str, Sequence[float]] | None = None,
    **settings: Unpack[_Settings],
) -> Tuned: ...
