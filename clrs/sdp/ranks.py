"""The MPI ranks that share one solve, and their collective operations.

Every rank runs the same program on its own clusters. All that it learns of the others comes through
`gather`, so a rank that has failed can stand in at whichever `gather` the others reach next.
"""

import pickle
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import reduce
from operator import add
from typing import Any, TypeVar

import numpy as np

from clrs.linalg.layout import Layout, column
from clrs.linalg.matrices import Matrices
from clrs.linalg.scalars import Real, to_dyadic
from clrs.support.errors import EndOfRun
from clrs.support.extras import import_extra

_T = TypeVar("_T")
# Open MPI counts the bytes of a plain message in 31 bits.
_PLAIN_BYTES = 2**28


class Ranks:
    """The ranks of an mpi4py communicator, or this process alone.

    Each method must be called by all ranks, and gives all the same answer, bit for bit.
    """

    def __init__(self, comm: Any = None) -> None:
        self._comm = comm
        self.rank: int = 0 if comm is None else comm.Get_rank()
        self.count: int = 1 if comm is None else comm.Get_size()
        self._signalled = self._interrupted = False
        self._shared: BaseException | None = None

    @property
    def is_first(self) -> bool:
        return self.rank == 0

    def gather(self, value: _T) -> list[_T]:
        """Returns the values that all ranks passed, in the order of the ranks."""
        return [value] if self.count == 1 else self._exchange(value, None)

    def chain(self, items: list[_T]) -> list[_T]:
        return [item for part in self.gather(items) for item in part]

    def differing(self, values: Mapping[str, object]) -> str | None:
        """The first key whose value is not the same on all ranks."""
        every = self.gather(values)
        return next((k for k in values if any(other[k] != values[k] for other in every)), None)

    def max(self, value: Real) -> Real:
        return max(self._reals(value))

    def max_abs(self, matrices: Matrices) -> Real:
        return self.max(matrices.max_abs())

    def dot(self, a: Matrices, b: Matrices) -> Real:
        """Returns the inner product of two batches that are distributed over the ranks."""
        return reduce(add, self._reals(a.dot(b)))

    def sum(self, share: Matrices) -> Matrices:
        """Returns the sum over the ranks. Each adds up one slice, which bounds its traffic."""
        if self.count == 1 or not share.layout.size:
            return share
        outgoing = np.array_split(share.data, self.count)
        self.gather(None)  # a rank that has failed would not come to the next line
        comm = self._comm if share.data.nbytes < _PLAIN_BYTES else self._without_limit()
        slices = comm.alltoall(outgoing)
        total = reduce(add, (Matrices(share.backend, column(len(s)), s) for s in slices))
        return Matrices(share.backend, share.layout, np.concatenate(self.gather(total.data)))

    def join(self, part: Matrices) -> Matrices:
        """The matrices of all ranks, in the order of the ranks."""
        if self.count == 1:
            return part
        every = self.gather((part.layout.rows, part.layout.cols, part.data))
        rows, cols, data = map(np.concatenate, zip(*every, strict=True))
        return Matrices(part.backend, Layout(rows, cols), data)

    @contextmanager
    def together(self) -> Iterator[None]:
        """Raises on all ranks if the block raises on one. Any `except` must be outside it."""
        try:
            yield
        except BaseException as error:
            if self.count > 1 and error is not self._shared:
                self._exchange(None, error)
            raise
        self.gather(None)

    def interrupt(self, *_signal: object) -> None:
        """Handles a signal by raising KeyboardInterrupt on all ranks, at the next `gather`.

        They do so once: a batch system and mpiexec may each send the signal.
        """
        if self.count == 1:
            raise KeyboardInterrupt
        self._signalled = True

    def _without_limit(self) -> Any:
        """The communicator for messages of any size. Small ones are slower with it."""
        return import_extra("mpi4py.util.pkl5", "mpi").Intracomm(self._comm)

    def _reals(self, value: Real) -> list[Real]:
        if self.count == 1:
            return [value]
        return list(map(value.context.mpf, self.gather(to_dyadic(value, 0))))

    def _exchange(self, value: _T, error: BaseException | None) -> list[_T]:
        packed = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
        inline = packed if len(packed) * self.count < _PLAIN_BYTES else None
        message = inline, None if error is None else _portable(error), self._signalled
        values, errors, signals = zip(*self._comm.allgather(message), strict=True)
        if failed := [rank for rank in range(self.count) if errors[rank] is not None]:
            # A bug on one rank must not hide behind an ordinary end on another.
            rank = min(failed, key=lambda r: isinstance(errors[r], EndOfRun | KeyboardInterrupt))
            errors[rank].add_note(f"This was raised on rank {rank}.")
            self._shared = error if rank == self.rank else errors[rank]
        elif any(signals) and not self._interrupted:
            self._interrupted, self._shared = True, KeyboardInterrupt()
        else:
            every = self._without_limit().allgather(packed) if None in values else values
            return list(map(pickle.loads, every))
        assert self._shared is not None
        raise self._shared


ALONE = Ranks()


def _portable(error: BaseException) -> BaseException:
    """Returns a copy of the exception that can be pickled for the other ranks."""
    try:
        copy: BaseException = pickle.loads(pickle.dumps(error))
    except (pickle.PickleError, TypeError, AttributeError):
        return RuntimeError(f"{type(error).__name__}: {error}")
    return copy
