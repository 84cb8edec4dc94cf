"""One step of facial reduction, from a reducing certificate, with its inverse.

    for Y:  an x with  S = sum x A PSD,  B^T x = 0,  c.x <= 0.  Then Y S = 0 if Y is feasible.
    for X:  y and a PSD S with  <A, S> + B y = 0,  gain >= 0.  Then X S = 0 if X is feasible.

A step keeps its own side's feasible points, and asks the other side's matrix to be PSD only on the
face. One that is definite there is lifted to a PSD matrix, by adding a large multiple of S. If the
inequality is strict, the certificate is a ray, and its side has no feasible point.
"""

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from itertools import chain
from typing import Any, NamedTuple

from flint import arb, arb_mat, ctx, fmpq

from clrs.exact.sparse_vectors import add_to
from clrs.linalg.precision import flint_precision
from clrs.numbers.ball_matrices import submatrix
from clrs.numbers.real import binary_size, is_zero
from clrs.presolve.faces.bases import Split, substituted
from clrs.presolve.sparse_equations import is_rational
from clrs.presolve.step import PresolveStep
from clrs.rounding.factored import is_definite
from clrs.sampling.ball_equations import BallEquations
from clrs.sampling.equations import Coefficient, LinearForm, PsdVariable, SampledProblem, Vector
from clrs.sdp.blocks import Triangle, expanded_triangle
from clrs.sdp.point import Solution, magnitude

# Each step can double the length of a lifted matrix's numbers. Beyond this it is left unlifted.
_MOST_LIFTED_BITS = 1 << 16
# A ray has a gain of 1. If it needs a larger multiple than this, only rounding lets it be lifted.
_RAY_BITS = 64


class ReducingCertificate(NamedTuple):
    """Rationals, by the numbers of equations and variables. It has x, or else y and S."""

    x: Mapping[int, fmpq]
    y: Mapping[int, fmpq]
    S: Mapping[int, Triangle]

    @property
    def side(self) -> str:
        """The side whose matrix it confines to a face."""
        return "Y" if self.x else "X"


class NoCertificate(Exception):
    """The numbers are no reducing certificate of the problem."""


def face_step(problem: SampledProblem, certificate: ReducingCertificate) -> "FaceStep":
    """Verifies the certificate exactly, and takes its step. Raises NoCertificate."""
    return (FaceOfY if certificate.side == "Y" else FaceOfX)(problem, certificate)


class FaceStep(PresolveStep):
    """`gain` is positive for a ray. `has_lifted` is about the latest solution that it restored.

    `singular` has the variables whose matrix to be lifted is singular on the face, by a later step.
    """

    has_lifted, singular = True, frozenset[int]()

    def _take(
        self,
        problem: SampledProblem,
        certificate: ReducingCertificate,
        S: Mapping[int, Triangle],
        gain: Any,
    ) -> None:
        self.given, self.certificate, self.S = (
            problem,
            certificate,
            {k: M for k, M in S.items() if M},
        )
        if not is_rational([gain, *chain(*(M.values() for M in S.values()))]) or gain < 0:
            raise NoCertificate
        splits = {k: Split.of(problem.psd_variables[k].size, M) for k, M in self.S.items()}
        if None in splits.values() or not (splits or gain):
            raise NoCertificate
        self.gain: fmpq = gain
        self.bases = {k: s.basis(certificate.side) for k, s in splits.items() if s and not gain}

    @abstractmethod
    def direction(self) -> Solution:
        """The certificate, as a ray of the given problem is written."""

    def _matrix(self, k: int) -> arb_mat:
        size = self.given.psd_variables[k].size
        S = arb_mat(size, size)
        for (i, j), value in self.S.get(k, {}).items():
            S[i, j] = S[j, i] = value
        return S

    def _bits(self, solution: Solution) -> int:
        """A precision at which the largest numbers of the solution can cancel."""
        return int(
            ctx.prec + 2 * magnitude(solution) + 8 * max(b.bits for b in self.bases.values())
        )

    def _multiple(self, side: str, matrices: Mapping[int, arb_mat], is_ray: bool) -> int:
        """An e such that M + 2^e S is PSD for each of these M, which are in the new bases."""
        self.has_lifted, exponent = is_ray or self.singular.isdisjoint(matrices), 0
        for k, M in matrices.items() if self.has_lifted else ():
            face, rest = range(self.bases[k].rank), range(self.bases[k].rank, M.nrows())
            inner, cross = submatrix(M, face, face), submatrix(M, face, rest)
            needed = -submatrix(M, rest, rest)
            if is_ray:  # it may be singular, and is then PSD only up to rounding
                inner += inner**0 * arb((1, -2 * _RAY_BITS))
            if not is_definite(inner):
                self.has_lifted = False
                continue
            if face:  # twice the Schur complement's, so that half of the least eigenvalue is kept
                needed += 2 * cross.transpose() * inner.solve(cross, algorithm="approx")
            corner = submatrix(self.bases[k].into(side, self._matrix(k)), rest, rest)
            ratio = corner.solve(needed + needed**0, algorithm="approx")
            exponent = max(exponent, binary_size(sum(map(abs, ratio.entries()), arb(0)).mid()) or 0)
        if exponent > (_RAY_BITS if is_ray else _MOST_LIFTED_BITS):
            self.has_lifted = False
        return exponent + 1 if self.has_lifted else 0


def _shifted(values: Iterable[arb], direction: Mapping[int, fmpq], t: arb) -> list[arb]:
    return [(a + t * direction[k]).mid() if k in direction else a for k, a in enumerate(values)]


def _padded(M: arb_mat, size: int) -> arb_mat:
    found = arb_mat(size, size)
    _put(found, M)
    return found


def _put(whole: arb_mat, corner: arb_mat) -> None:
    for i, row in enumerate(corner.tolist()):
        for j, entry in enumerate(row):
            whole[i, j] = entry


class FaceOfY(FaceStep):
    """Puts W Z W^T for Y, where the columns of W span the kernel of S."""

    def __init__(self, problem: SampledProblem, certificate: ReducingCertificate) -> None:
        S, free = dict[int, Triangle](), dict[int, Any]()
        gain: Any = fmpq()
        for p, weight in certificate.x.items():
            equation = problem.equations[p]
            if not is_rational([equation.rhs, *equation.form.free.values()]):
                raise NoCertificate
            add_to(free, equation.form.free, weight)
            gain -= weight * equation.rhs
            for k, A in equation.form.psd.items():
                triangle = expanded_triangle(A, problem.psd_variables[k].vectors)
                if not is_rational(triangle.values()):
                    raise NoCertificate
                add_to(S.setdefault(k, {}), triangle, weight)
        if free:
            raise NoCertificate
        self._take(problem, certificate, S, gain)
        self.problem = substituted(
            problem, {k: (b.rows(b.rank), b.rank) for k, b in self.bases.items()}
        )

    def direction(self) -> Solution:
        x = [arb(self.certificate.x.get(p, 0)) for p in range(len(self.given.equations))]
        return Solution(x, list(map(self._matrix, range(len(self.given.psd_variables)))), [], [])

    def restore(self, solution: Solution, homogeneous: bool = False) -> Solution:
        x, X, Y = solution.x, list(solution.X), list(solution.Y)
        with flint_precision(bits := self._bits(solution)):
            for k, basis in self.bases.items() if Y else ():
                Y[k] = basis.out_of("Y", _padded(Y[k], len(basis.order)))
            if not X:
                return solution._replace(Y=Y)
            slacks = BallEquations(self.given, midpoints=True).primal_slacks(x, homogeneous)[0]
            whole = {k: basis.into("X", slacks[k].mid()) for k, basis in self.bases.items()}
            for k, M in whole.items():
                _put(M, X[k])
            exponent = self._multiple("X", whole, homogeneous)
        with flint_precision(bits + exponent):
            t = arb((1, exponent))
            for k, M in whole.items():
                X[k] = (self.bases[k].out_of("X", M) + self._matrix(k) * t).mid()
            return Solution(_shifted(x, self.certificate.x, t), X, solution.y, Y)

    def reduce(self, solution: Solution) -> Solution:
        x, X, Y = solution.x, list(solution.X), list(solution.Y)
        with flint_precision(self._bits(solution)):
            for side, matrices in ("X", X), ("Y", Y):
                for k, basis in self.bases.items() if matrices else ():
                    face = range(basis.rank)
                    matrices[k] = submatrix(basis.into(side, matrices[k]), face, face)
            if x:  # the multiple of the certificate has no effect on the face
                p, weight = max(self.certificate.x.items(), key=lambda pair: abs(pair[1]))
                x = _shifted(x, self.certificate.x, -x[p] / weight)
        return Solution(x, X, solution.y, Y)


class FaceOfX(FaceStep):
    """Frees the rows and columns of Y in the range of S. They become the last free variables."""

    def __init__(self, problem: SampledProblem, certificate: ReducingCertificate) -> None:
        gain, *values = (self._value(problem, form, certificate) for form in problem.forms())
        if not all(map(is_zero, values)):
            raise NoCertificate
        self._take(problem, certificate, certificate.S, gain if problem.maximize else -gain)
        changes = {k: (b.rows(len(b.order)), len(b.order)) for k, b in self.bases.items()}
        turned, self._freed = substituted(problem, changes), dict[tuple[int, int, int], int]()
        forms, variables = (
            [self._split(turned, form) for form in turned.forms()],
            list(turned.psd_variables),
        )
        for k, basis in self.bases.items():
            vectors = [Vector(0, vector.values[: basis.rank]) for vector in variables[k].vectors]
            variables[k] = PsdVariable(variables[k].name, basis.rank, vectors)
        names = [*problem.free_names, *self._freed]
        self.problem = problem.with_forms(forms, psd_variables=variables, free_names=names)

    @staticmethod
    def _value(problem: SampledProblem, form: LinearForm, certificate: ReducingCertificate) -> Any:
        total = sum(
            (a * certificate.y[i] for i, a in form.free.items() if i in certificate.y), fmpq()
        )
        for k in form.psd.keys() & certificate.S.keys():
            S = certificate.S[k]
            for (i, j), a in expanded_triangle(
                form.psd[k], problem.psd_variables[k].vectors
            ).items():
                total = a * S[i, j] * (1 if i == j else 2) + total if (i, j) in S else total
        return total

    def _split(self, turned: SampledProblem, form: LinearForm) -> LinearForm:
        if self.bases.keys().isdisjoint(form.psd):
            return form
        psd, free = dict(form.psd), dict(form.free)
        for k in sorted(form.psd.keys() & self.bases.keys()):
            A, rank = psd.pop(k), self.bases[k].rank
            for (i, j), a in expanded_triangle(A, turned.psd_variables[k].vectors).items():
                if i >= rank:
                    number = self._freed.setdefault(
                        (k, i, j), len(turned.free_names) + len(self._freed)
                    )
                    free[number] = a if i == j else 2 * a
            kept = Coefficient({at: a for at, a in A.entries.items() if max(at) < rank}, A.terms)
            if rank and (kept.entries or kept.terms):
                psd[k] = kept
        return LinearForm(psd, free)

    def direction(self) -> Solution:
        y = [arb(self.certificate.y.get(i, 0)) for i in range(len(self.given.free_names))]
        return Solution([], [], y, list(map(self._matrix, range(len(self.given.psd_variables)))))

    def restore(self, solution: Solution, homogeneous: bool = False) -> Solution:
        X, Y, y = list(solution.X), list(solution.Y), solution.y[: len(self.given.free_names)]
        with flint_precision(bits := self._bits(solution)):
            for k, basis in self.bases.items() if X else ():
                X[k] = basis.out_of("X", _padded(X[k], len(basis.order)))
            if not Y:
                return solution._replace(X=X)
            whole = {k: _padded(Y[k], len(basis.order)) for k, basis in self.bases.items()}
            for (k, i, j), number in self._freed.items():
                whole[k][i, j] = whole[k][j, i] = solution.y[number]
            exponent = self._multiple("Y", whole, homogeneous)
        with flint_precision(bits + exponent):
            t = arb((1, exponent))
            for k, M in whole.items():
                Y[k] = (self.bases[k].out_of("Y", M) + self._matrix(k) * t).mid()
            return Solution(solution.x, X, _shifted(y, self.certificate.y, t), Y)

    def reduce(self, solution: Solution) -> Solution:
        X, Y, y = list(solution.X), list(solution.Y), solution.y
        with flint_precision(self._bits(solution)):
            if Y:  # the multiple of the certificate has no effect on the face
                k, S = next(iter(self.S.items()))
                i = max(i for i, j in S if i == j)
                t = -Y[k][i, i] / S[i, i]
                whole = {
                    k: b.into("Y", (Y[k] + self._matrix(k) * t).mid())
                    for k, b in self.bases.items()
                }
                y = [
                    *_shifted(y, self.certificate.y, t),
                    *(whole[k][i, j] for k, i, j in self._freed),
                ]
            for k, basis in self.bases.items():
                face = range(basis.rank)
                if X:
                    X[k] = submatrix(basis.into("X", X[k]), face, face)
                if Y:
                    Y[k] = submatrix(whole[k], face, face)
        return Solution(solution.x, X, y, Y)
