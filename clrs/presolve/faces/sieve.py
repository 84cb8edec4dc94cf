"""Reducing certificates that can be read off the data (after Zhu, Pataki and Tran-Dinh).

For Y: an equation whose matrices are semidefinite, and whose right side is zero once the free
variables that other equations fix are put in. For X, the same with rows and columns exchanged: a
diagonal entry of Y that can grow at no cost, since free variables make up for it.
"""

from collections.abc import Callable, Collection, Hashable, Mapping
from typing import Any, NamedTuple

from flint import fmpq

from clrs.exact.sparse_vectors import add_to
from clrs.presolve.faces.bases import Split
from clrs.presolve.faces.steps import ReducingCertificate
from clrs.presolve.sparse_equations import is_rational
from clrs.sampling.equations import LinearForm, SampledProblem
from clrs.sdp.blocks import expanded_triangle


class _Generator(NamedTuple):
    """A part of a certificate: what it adds to the linear conditions, and to the gain."""

    linear: Mapping[int, Any]
    gain: Any


def certificate_for_Y(problem: SampledProblem) -> ReducingCertificate | None:
    linear, conic = dict[int, _Generator](), dict[int, _Generator]()
    for p, equation in enumerate(problem.equations):
        if type(equation.form.free) is dict:  # and not a long row of a table
            (conic if equation.form.psd else linear)[p] = _Generator(
                equation.form.free, equation.rhs
            )
    x = _combination(linear, conic, lambda p: _sign(problem, problem.equations[p].form))
    return ReducingCertificate(x, {}, {}) if x else None


def _sign(problem: SampledProblem, form: LinearForm) -> int:
    """1 if all its matrices are rational and PSD, -1 if their negatives are, and otherwise 0."""
    sign = 0
    for A in form.psd.values():
        diagonal: list[Any] = [a for (i, j), a in A.entries.items() if i == j]
        diagonal += (weight if left == right else None for weight, left, right in A.terms)
        for a in diagonal or [None]:
            if type(a) is not fmpq or a * sign < 0:
                return 0
            sign = 1 if a > 0 else -1
    for k, A in form.psd.items():
        variable = problem.psd_variables[k]
        S = {at: sign * a for at, a in expanded_triangle(A, variable.vectors).items()}
        if not is_rational(S.values()) or Split.of(variable.size, S) is None:
            return 0
    return sign


def certificate_for_X(
    problem: SampledProblem, hidden_psd: Collection[int] = (), hidden_free: Collection[int] = ()
) -> ReducingCertificate | None:
    """The hidden variables also occur in equations that the problem leaves out."""
    forms, excluded = problem.forms(), set(hidden_psd)
    excluded.update(k for form in forms for k, A in form.psd.items() if A.terms)
    sizes = {k: v.size for k, v in enumerate(problem.psd_variables) if k not in excluded}
    diagonal: dict[Hashable, dict[int, Any]] = {(k, i): {} for k in sizes for i in range(sizes[k])}
    free: dict[Hashable, dict[int, Any]] = {i: {} for i in range(len(problem.free_names))}
    for row, form in enumerate(forms if diagonal else ()):
        for i, a in form.free.items():
            free[i][row] = a
        for k, A in form.psd.items():
            for (i, j), a in A.entries.items() if k in sizes else ():
                if i == j:
                    diagonal[k, i][row] = a
    linear = {i: _Generator(c, c.pop(0, fmpq())) for i, c in free.items() if i not in hidden_free}
    conic = {key: _Generator(c, c.pop(0, fmpq())) for key, c in diagonal.items()}
    y, S = {}, dict[int, Any]()
    for key, weight in _combination(linear, conic, lambda _: 1).items():
        if key in conic:
            S.setdefault(key[0], {})[key[1], key[1]] = weight
        else:
            y[key] = weight
    return ReducingCertificate({}, y, S) if S else None


def _combination(
    linear: Mapping[Any, _Generator], conic: Mapping[Any, _Generator], sign_of: Callable[[Any], int]
) -> dict[Any, fmpq]:
    """Weights that cancel the linear conditions and the gain. A conic generator gets its sign."""
    usable = {key: g for key, g in linear.items() if is_rational([g.gain, *g.linear.values()])}
    holders: dict[int, list[Any]] = {}
    for key, generator in usable.items():
        for place in generator.linear:
            holders.setdefault(place, []).append(key)
    # A generator with one open place settles it: a unit there can be cancelled, for this gain.
    gains, pivots = dict[int, fmpq](), dict[int, Any]()
    open_places = {key: len(generator.linear) for key, generator in usable.items()}
    ready = [key for key, count in open_places.items() if count == 1]
    for key in ready:
        vector, gain = usable[key]
        for place in [place for place in vector if place not in gains]:
            known = sum((a * gains[other] for other, a in vector.items() if other != place), fmpq())
            gains[place], pivots[place] = (gain - known) / vector[place], key
            for other in holders[place]:
                open_places[other] -= 1
                ready += [other] * (open_places[other] == 1)
    weights, left = dict[Any, fmpq](), dict[int, Any]()
    for key, (vector, gain) in conic.items():
        if vector.keys() <= gains.keys() and is_rational([gain, *vector.values()]):
            is_free = gain == sum((a * gains[place] for place, a in vector.items()), fmpq())
            if is_free and (sign := sign_of(key)):
                weights[key] = fmpq(sign)
                add_to(left, vector, sign)
    for place, key in reversed(pivots.items()):
        if place in left:
            weights[key] = -left[place] / usable[key].linear[place]
            add_to(left, usable[key].linear, weights[key])
    return weights
