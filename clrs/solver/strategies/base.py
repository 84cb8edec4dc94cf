"""What all strategies are given."""

from clrs.sdp.clustered import ClusteredSdp
from clrs.sdp.point import Point
from clrs.solver.iterative.solvers import Adaptive, MatrixFree
from clrs.solver.metrics import METRICS
from clrs.solver.newton import Newton
from clrs.solver.options import Options
from clrs.solver.state import State
from clrs.solver.strategies.start import Start
from clrs.solver.strategies.strategy import Memory
from clrs.timing import Stopwatch

_SCHUR_SOLVERS: dict[str, type[MatrixFree] | type[Adaptive]] = {
    "cg": MatrixFree,
    "adaptive": Adaptive,
}


class Base:
    """The problem, the options, and Newton systems with the direction and solver that they name."""

    def __init__(self, sdp: ClusteredSdp, options: Options, watch: Stopwatch, memory: Memory):
        self._sdp, self._options, self._watch, self.memory = sdp, options, watch, memory
        solver = _SCHUR_SOLVERS.get(options.schur_solver) if sdp.rows.size else None
        self._schur = solver and solver(sdp, options, watch, memory)
        self._start = Start(sdp, options, watch, memory)

    def start(self) -> Point:
        return self._start.plain()

    def _newton(self, state: State) -> Newton:
        return Newton(self._sdp, state, self._watch, METRICS[self._options.direction], self._schur)
