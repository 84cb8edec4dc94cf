"""A random point that meets equalities exactly, if each variable has a few rational values."""

import random
from collections.abc import Sequence

from flint import fmpq, fmpq_poly

from clrs.algebra.polynomials.terms import Terms, variables_of
from clrs.sos.symmetry.samples import exact_value


def point_on_grid(equalities: Sequence[Terms], size: int, rng: random.Random) -> list[fmpq] | None:
    """The variables are chosen in turn, with no going back. None if that fails.

    Each takes a root of an equality in it alone. The equalities must be rational.
    """
    order, point = rng.sample(range(size), size), [fmpq()] * size
    places, completed = {x: k for k, x in enumerate(order)}, dict[int, list[Terms]]()
    for h in filter(None, equalities):
        last = max(variables_of(h), key=places.__getitem__, default=order[0])
        completed.setdefault(last, []).append(h)
    for x in order:
        alone = next((h for h in completed.get(x, ()) if variables_of(h) == {x}), {})
        powers = [alone.get((x,) * k, 0) for k in range(max(map(len, alone), default=0) + 1)]
        roots = [root for root, _ in fmpq_poly(powers).roots()] if alone else []
        for point[x] in rng.sample(roots, len(roots)):  # noqa: B020
            if not any(exact_value(h, point) for h in completed[x]):
                break
        else:
            return None
    return point
