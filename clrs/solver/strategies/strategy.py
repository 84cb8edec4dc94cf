"""A rule for choosing the start and the steps, and for knowing when it is done."""

from abc import ABC, abstractmethod

from clrs.results.status import Reason, Stop
from clrs.sdp.numeric_form import ClusteredSdp
from clrs.sdp.point import Point
from clrs.solver.newton.iterative_solvers import Adaptive, MatrixFree
from clrs.solver.newton.metrics import METRICS
from clrs.solver.newton.system import Newton
from clrs.solver.options import Options
from clrs.solver.state import State, measure
from clrs.solver.strategies.memory import Memory
from clrs.solver.strategies.start import Start
from clrs.solver.strategies.step import Step
from clrs.support.timing import Stopwatch

_SCHUR_SOLVERS: dict[str, type[MatrixFree | Adaptive]] = {"cg": MatrixFree, "adaptive": Adaptive}


class Strategy(ABC):
    """The base class of the step rules. It builds the Newton systems that the options ask for."""

    def __init__(self, sdp: ClusteredSdp, options: Options, watch: Stopwatch, memory: Memory):
        self._sdp, self._options, self._watch, self.memory = sdp, options, watch, memory
        solver = _SCHUR_SOLVERS.get(options.schur_solver) if sdp.rows.size else None
        self._schur = solver and solver(sdp, options, watch, memory)
        self.starts = Start(sdp, options, watch, memory)

    def start(self) -> Point:
        return self.starts.plain()

    def measure(self, point: Point) -> State:
        return measure(self._sdp, point, self._options)

    @abstractmethod
    def step(self, state: State) -> Step: ...

    def done(self, state: State) -> Stop | None:
        if state.below_thresholds and state.gap_is_closed and state.feasible:
            return Stop(Reason.Optimal, "Optimal solution found")
        return None

    def _newton(self, state: State) -> Newton:
        metric = METRICS[self._options.direction]
        return Newton(self._sdp, state.precise, self._watch, metric, self._schur)
