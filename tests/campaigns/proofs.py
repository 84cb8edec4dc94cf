"""Certificates and enclosures of planted problems, from results as solved and as spoiled."""

import random
from dataclasses import replace

from flint import arb, arb_mat
from problems import exact, solve

import clrs
from campaigns.minima import scaled_program
from campaigns.sdps import random_problem
from clrs import Status


def spoiled(result, rng):
    """One part is changed, by anything from a trace to a lot."""
    part = rng.choice(["x", "X", "y", "Y", "Y", "indefinite", "status"])
    change = arb(rng.choice([-1, 1]) * 10.0 ** rng.randint(-40, 1))
    point = result.ray or result
    if part == "status":
        return replace(
            result, status=rng.choice(list(Status)), duality_gap=arb(0), dual_error=arb(0)
        )
    with clrs.precision(2 * result.prec):
        if part == "x":
            new = [[(a + change * (rng.random() < 0.3)).mid() for a in x] for x in point.x]
        elif part == "y":
            new = {name: (a + change * max(1, abs(a))).mid() for name, a in point.y.items()}
        else:
            is_shift, part = part == "indefinite", "X" if part == "X" else "Y"
            new = dict(getattr(point, part))
            for name in rng.sample(list(new), min(1, len(new))):
                M, size = arb_mat(new[name]), new[name].nrows()
                if is_shift:
                    M -= arb_mat(size, size, 1) * abs(change)
                else:
                    M[rng.randrange(size), rng.randrange(size)] += change
                new[name] = M.mid()
    if result.ray:
        return replace(result, ray=result.ray._replace(**{part: new}))
    return replace(result, **{part: new})


def _holds(lower, upper, value):
    assert lower is None or exact(lower) <= exact(value), "a false lower bound"
    assert upper is None or exact(upper) >= exact(value), "a false upper bound"
    return lower is not None and upper is not None


def saved(proof):
    """Whether a certificate or an enclosure has a file with the same claim."""
    try:
        claim = proof._document()["claim"]
    except clrs.RoundingError as error:
        assert "bug" not in str(error), error
        return "file: balls" if "balls" in str(error) else f"file: MISSED, {str(error)[:40]}"
    bounds = proof if isinstance(proof, tuple) else (proof.lower, proof.upper)
    is_same = all(
        claim[side] is None or exact(claim[side]) == exact(b)
        for side, b in zip(("lower", "upper"), bounds, strict=True)
    )
    return "file: saved" if is_same else "file: MISSED, a weaker claim"


def _of_sdp(seed, rng):
    problem, status, optimum = random_problem(seed, wild=rng.random() < 0.5)
    result = solve(problem, strategy=rng.choice(["classic", "fast", "fast"]), threads=1)

    def is_proved(candidate):
        try:
            certificate = clrs.certify(problem, candidate)
        except clrs.ModelError:  # its status does not go with its ray
            return False
        assert certificate.infeasible in (None, status)
        if status is Status.Optimal:
            return _holds(certificate.lower, certificate.upper, optimum)
        # The side with no feasible point can have no bound.
        is_lower = (status is Status.DualInfeasible) == problem.objective.maximize
        assert (certificate.lower if is_lower else certificate.upper) is None
        return certificate.infeasible is status

    proved, _ = is_proved(result), [is_proved(spoiled(result, rng)) for _ in range(3)]
    files = [saved(clrs.certify(problem, result))] if proved else []
    if result.status is not status:
        return [f"SDP: MISSED, {result.status} for {status}"]
    if status is not Status.Optimal:
        return [f"ray: {'proved' if proved else 'not proved'}", *files]
    return [f"SDP: {'proved' if proved else 'MISSED'}", *files]


def _of_polynomial(seed, rng):
    _, f, gs, hs, level, *_ = rng.choice(scaled_program(seed))
    answer = clrs.minimize(f, gs, hs, verbose=False, threads=1)
    result, enclosure = answer.result, answer.enclosure()
    lower, upper = enclosure
    is_enclosed = _holds(lower, upper, level)
    assert answer.certify().lower == lower
    for _ in range(2):
        answer.result = spoiled(result, rng)
        _holds(*answer.enclosure(), level)
        _holds(answer.certify().lower, None, level)
    if result.status is not Status.Optimal:
        return [f"minimum: MISSED, {result.status}"]
    gap = abs(exact(result.primal_objective) - exact(result.dual_objective))
    is_narrow = is_enclosed and exact(upper - lower) < 100 * gap
    return [
        f"minimum: {'proved' if lower is not None else 'MISSED'}",
        f"enclosure: {'narrow' if is_narrow else 'MISSED, wide' if is_enclosed else 'MISSED'}",
        *([saved(enclosure)] if is_enclosed else []),
    ]


def proved(seed):
    return (_of_polynomial if seed % 2 else _of_sdp)(seed // 2, random.Random(seed))
