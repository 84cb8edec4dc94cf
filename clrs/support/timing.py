"""Where the time of a solve goes."""

from collections import Counter
from time import perf_counter


class Stopwatch:
    """`with watch(phase):` charges time to the innermost phase. `counts` tallies work."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}
        self.counts: Counter[str] = Counter()
        self._start = self._since = perf_counter()
        self._phases = ["other"]

    def elapsed(self) -> float:
        return perf_counter() - self._start

    def __call__(self, phase: str) -> "Stopwatch":
        self._charge()
        self._phases.append(phase)
        return self

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_error: object) -> None:
        self._charge()
        self._phases.pop()

    def _charge(self) -> None:
        now, phase = perf_counter(), self._phases[-1]
        self.seconds[phase] = self.seconds.get(phase, 0.0) + now - self._since
        self._since = now
