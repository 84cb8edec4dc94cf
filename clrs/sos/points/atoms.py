"""The atoms of a measure, from its moments (Curto and Fialkow; Henrion and Lasserre).

A polynomial in the kernel of a moment matrix vanishes at every atom. The projectors onto those
kernels are the Gram matrices of a certificate, so its zeros are found as minimizers are. The
weights follow from the lowest moments, and the others are the test that no atom is missing.

Everything but `with_enough_digits` runs at flint's current precision.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import combinations_with_replacement, groupby
from typing import NamedTuple, TypeVar

from flint import arb, arb_mat, fmpq, fmpq_mat

from clrs.algebra.polynomials.matrices import in_rows, row_of
from clrs.algebra.polynomials.terms import Monomial, Terms, balls, graded, times, value_at
from clrs.linalg.precision import flint_precision
from clrs.numbers.ball_matrices import as_column, cholesky_steps
from clrs.numbers.real import log_size, midpoint
from clrs.problem.problem import Problem
from clrs.results.result import CLRSResults
from clrs.results.status import Status
from clrs.solver.context import SolveContext
from clrs.solver.options import thresholds_of
from clrs.sos.certificate import Gram
from clrs.sos.claim import Clique, Place
from clrs.sos.points.joining import Joined
from clrs.sos.points.local_zeros import LocalZeros
from clrs.sos.points.zeros import NotIsolated, TooRough

_T = TypeVar("_T")
# The weights of more points than this take minutes.
_MOST_POINTS = 400
# The moments are as accurate as the root of the gap, so the gap is first made this small.
_GAP_BITS = 256, 640, 1600
_NOT_FLAT = (
    "the moment matrix is not flat. So the measure is not unique, or it lies on a curve or more, "
    "or this degree is too low to isolate its atoms"
)
_MISFIT = (
    "the points at which the moment matrix allows atoms do not give all its moments. The degree "
    "may be too low, or the optimum may need mass that escapes to infinity"
)
_UNDETERMINED = (
    "the moments do not determine the weights. The degree may be too low, or a sparse certificate "
    'may leave them open: try sparsity="none"'
)
_TOO_ROUGH = "the moments could not be computed accurately enough to be sure of all atoms"


class NoAtoms(ValueError):
    """These moments do not show the atoms, though more accurate ones might."""


class Atom(NamedTuple):
    """A point and its weight, which is a PSD matrix of size 1 unless the measure is a matrix."""

    weight: arb_mat
    point: list[arb]


class Moments(NamedTuple):
    """A measure by its moments, from a solve to within `error`. Its weights have this many `rows`.

    `moment(place, a)` gives those that the blocks of the cliques need. A `reference` gives the
    moments of a measure that has full rank and the same scale, if that is not the unit box's.
    """

    cliques: Sequence[Clique]
    moment: Callable[[Place, Monomial], arb]
    error: arb
    rows: int = 1
    reference: Callable[[Monomial], arb] | None = None

    @property
    def noise(self) -> arb:
        """What counts as zero. It is far above the root of the error."""
        return (self.error ** arb(0.4)).mid()

    def integral(self, place: Place, terms: Terms) -> arb:
        return sum((c * self.moment(place, a) for a, c in balls(terms).items()), arb(0)).mid()

    def places(self) -> list[tuple[int, int]]:
        return [(r, s) for r in range(self.rows) for s in range(r + 1)]

    def mass(self) -> arb:
        return sum((self.moment((r, r), ()) for r in range(self.rows)), arb(0)).mid()


def with_enough_digits(
    problem: Problem,
    result: CLRSResults,
    context: SolveContext,
    extra_bits: int,
    extract: Callable[[CLRSResults, arb], _T],
) -> _T:
    """Solves on to smaller gaps, until `extract(result, error)` no longer raises NoAtoms."""
    if result.status not in (Status.Optimal, Status.NearOptimal):
        raise ValueError(
            f"there are no atoms to find: the status is {result.status}. {result.message}"
        )
    scale, reasons = max(fmpq(1), abs(2 * midpoint(result.dual_objective))), list[str]()
    reached = -log_size(max(midpoint(result.duality_gap), fmpq(1, 2**result.prec)) * scale)
    for bits in (max(least + extra_bits, round(reached)) for least in _GAP_BITS):
        tolerance = fmpq(1, 2**bits)
        thresholds = thresholds_of(bits) | {"duality_gap_threshold": tolerance / scale}
        result = context.refine(problem, result, **thresholds)
        if not result.success:  # a tiny atom is far from where the first solve ended
            result = context.solve_quietly(problem, 0, **thresholds)
        if not result.success:
            break
        try:
            with flint_precision(4 * bits):
                return extract(result, arb(tolerance))
        except NoAtoms as error:
            reasons.append(str(error))
        if reasons[-2:] == [_NOT_FLAT] * 2:
            break
    raise ValueError(f"the atoms cannot be listed: {[_TOO_ROUGH, *reasons][-1]}")


def atoms_of(moments: Moments) -> list[Atom]:
    """The atoms in the order of their points. Raises NoAtoms. `require_fit` is their test."""
    if not (mass := moments.mass()) > moments.noise:
        return []
    kernels = [list(_kernels(moments, clique, mass)) for clique in moments.cliques]
    try:
        local = [
            LocalZeros(clique, grams, moments.noise, (), moments.rows).boxes()
            for clique, grams in zip(moments.cliques, kernels, strict=True)
        ]
    except NotIsolated:
        raise NoAtoms(_NOT_FLAT) from None
    except TooRough:
        raise NoAtoms(_TOO_ROUGH) from None
    joined = Joined([clique.variables for clique in moments.cliques], local, ())
    if joined.count > _MOST_POINTS:
        raise ValueError(f"there are up to {fmpq(joined.count)} atoms, which are too many to list")
    points = [[box.values[x].mid() for x in sorted(box.values)] for box in joined.boxes()]
    points.sort(key=lambda z: [(midpoint(a) * 2**40 + fmpq(1, 3)).floor() for a in z])
    found = map(Atom, _weights(moments, points, kernels[0]), points)
    # A point that has no weight is a zero of the kernels, but no atom.
    return [atom for atom in found if _size(atom.weight) > _least_weight(moments, atom.point, mass)]


def require_fit(
    moments: Moments,
    atoms: Sequence[Atom],
    integrands: Iterable[Terms],
    inequalities: Sequence[Terms],
) -> None:
    """Raises NoAtoms unless the atoms are a measure on the set that gives these integrals."""
    allowed = moments.error.root(3)
    for weight, point in atoms:
        shifted = weight + arb_mat(moments.rows, moments.rows, _size(weight) * allowed.sqrt())
        is_psd = all(pivot > 0 for _, pivot, _ in cholesky_steps(shifted))
        if not is_psd or any(value_at(balls(g), point) < -allowed for g in inequalities):
            raise NoAtoms(_MISFIT)
    for p in integrands:
        values = [value_at(balls(p), point) for _, point in atoms]
        size = sum(map(abs, balls(p).values()), arb(0)) * moments.mass().max(1)
        for r, s in moments.places():
            parts = [weight[r, s] * value for (weight, _), value in zip(atoms, values, strict=True)]
            rest = moments.integral((r, s), p) - sum(parts)
            if abs(rest) > allowed * sum(map(abs, parts), size):
                raise NoAtoms(_MISFIT)


def _least_weight(moments: Moments, point: Sequence[arb], mass: arb) -> arb:
    """The weight below which an atom at this point changes no moment by more than the noise."""
    degree = max(clique.degree for clique in moments.cliques)
    if moments.reference:
        return arb(0)
    return (moments.noise * mass / max(abs(a).mid() for a in [arb(1), *point]) ** degree).mid()


def _size(matrix: arb_mat) -> arb:
    return max((abs(a).mid() for a in matrix.entries()), default=arb(0))


def _kernels(moments: Moments, clique: Clique, mass: arb) -> Iterator[tuple[int, Gram]]:
    """For each block, a PSD matrix whose range is the kernel of its localising matrix."""
    rows = moments.rows
    for weight, basis in (block for block in clique.blocks if rows == 1 or block.weight >= 0):
        words = in_rows(basis, rows) if rows > 1 else basis
        M, R = arb_mat(len(words), len(words)), arb_mat(len(words), len(words), 1)
        for (j, v), (i, u) in combinations_with_replacement(enumerate(words), 2):
            r, s = sorted(map(row_of, (u, v)), reverse=True) if rows > 1 else (0, 0)
            p = clique.entry(weight, u[rows > 1 :], v[rows > 1 :])
            M[i, j] = M[j, i] = moments.integral((r, s), p) / mass
            if moments.reference and r == s:
                R[i, j] = R[j, i] = sum(c * moments.reference(a) for a, c in balls(p).items())
        P = _projector(M, R, moments.error)
        # The shift keeps rounding errors from becoming pivots.
        gram = _solve(R, P.transpose()) + arb_mat(len(words), len(words), moments.error**2)
        exact = fmpq_mat([list(map(midpoint, row)) for row in gram.tolist()])
        yield weight, Gram(words, (exact + exact.transpose()) / 2)


def _solve(A: arb_mat, B: arb_mat) -> arb_mat:
    try:
        return A.mid().solve(B.mid(), algorithm="approx").mid()
    except ZeroDivisionError:
        raise NoAtoms(_TOO_ROUGH) from None


def _projector(M: arb_mat, R: arb_mat, error: arb) -> arb_mat:
    """The projector onto the kernel of M that is orthogonal for R. Raises NoAtoms in doubt.

    P = d (M + d R)^-1 R  has the eigenvalues d / (d + lambda). For d = error^(1/3), each must be
    near 0 or near 1. Then  P <- 3 P^2 - 2 P^3  squares its distance from there (McWeeny).
    """
    shift = R * error.root(3)
    P = _solve(M + shift, shift)
    if abs((P - P * P).trace()) > error.root(12):
        raise NoAtoms(_TOO_ROUGH)
    for _ in range(6):
        square = (P * P).mid()
        P = (3 * square - 2 * square * P).mid()
    return P


def _directions(
    moments: Moments, point: list[arb], kernels: list[tuple[int, Gram]]
) -> list[arb_mat]:
    """A basis of the symmetric matrices that the weight at a point can be."""
    rows, clique = moments.rows, moments.cliques[0]
    if rows == 1 or len(moments.cliques) > 1:
        vectors = [as_column([arb(r == s) for s in range(rows)]) for r in range(rows)]
    else:  # the weight's range is orthogonal to each vector of a kernel, at this point
        total, identity = arb_mat(rows, rows), arb_mat(rows, rows, 1)
        for k, (words, gram) in kernels:
            V = arb_mat(
                [
                    [value_at({a[1:]: arb(row_of(a) == r)}, point) for r in range(rows)]
                    for a in words
                ]
            )
            total += V.transpose() * arb_mat(gram) * V * value_at(balls(clique.weights[k]), point)
        steps = cholesky_steps(_projector(total, identity, moments.error))
        vectors = [
            column for _, pivot, column in steps if column is not None and pivot > moments.noise
        ]
    pairs = combinations_with_replacement(vectors, 2)
    return [(u * v.transpose() + v * u.transpose()).mid() for u, v in pairs]


def _weights(
    moments: Moments, points: list[list[arb]], kernels: list[tuple[int, Gram]]
) -> list[arb_mat]:
    """By least squares, from the moments up to the least degree that determines them."""
    unknowns = [(k, D) for k, z in enumerate(points) for D in _directions(moments, z, kernels)]
    found = [arb_mat(moments.rows, moments.rows) for _ in points]
    if not unknowns:
        return found
    known = {
        a for clique in moments.cliques for block in clique.blocks for a in clique.products(block)
    }
    # A change of sign that keeps the measure makes the moments of odd monomials zero.
    known |= {
        times(a, b)
        for clique in moments.cliques
        for basis in [[a for block in clique.blocks if not block.weight for a in block.basis]]
        for a, b in combinations_with_replacement(basis if clique.characters else (), 2)
        if clique.character(times(a, b))
    }
    equations, sides = list[list[arb]](), list[arb]()
    for _, monomials in groupby(sorted(known, key=graded), len):
        for a in monomials:
            values = [value_at({a: arb(1)}, z) for z in points]
            for place in moments.places():
                equations.append([values[k] * D[place] for k, D in unknowns])
                sides.append(moments.moment(place, a))
        A = arb_mat(equations).mid()
        normal = (A.transpose() * A).mid()
        steps = cholesky_steps(normal)
        if len(sides) >= len(unknowns) and all(
            pivot > moments.noise * normal[i, i] for i, pivot, _ in steps
        ):
            solution = _solve(normal, A.transpose() * as_column(sides))
            for (k, D), c in zip(unknowns, solution.entries(), strict=True):
                found[k] += D * c
            return [weight.mid() for weight in found]
    raise NoAtoms(_UNDETERMINED)
