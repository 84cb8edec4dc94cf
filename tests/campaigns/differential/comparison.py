"""One case: solve a random model, check its solution, and compare it with the equivalent model."""

from problems import close, exact

import clrs
from campaigns.differential.entrywise import Entrywise
from campaigns.differential.generator import write
from campaigns.differential.modelled import Modelled
from campaigns.differential.plain import Plain
from campaigns.differential.style import Style
from campaigns.proofs import saved
from clrs import Status

OPTIONS = {"duality_gap_threshold": 1e-20, "verbose": False, "threads": 1}
DIGITS = 15


def needs_sympy(seed):
    return Style.of(seed).needs_sympy


def _plain_writer(style, values):
    if not style.needs_sympy:
        return Plain(style, values)
    from campaigns.differential.plain_sympy import PlainSympy

    return PlainSympy(style, values)


def _proved(solution, optimum):
    """The feasible side must be proved near the optimum, and with exact data it must be saved."""
    certificate = solution.certify()
    bound = certificate.lower if solution.problem.objective.maximize else certificate.upper
    assert not any("bug" in reason for reason in certificate.reasons.values()), certificate
    if bound is None:
        return "proof: none, with balls" if "balls" in str(certificate._proof) else "proof: MISSED"
    return saved(certificate) if close(exact(bound), optimum, 8) else "proof: MISSED, too weak"


def differential(seed):
    """The verdict, and then an outcome for each feature of the model."""
    style = Style.of(seed)
    modelled = Modelled(style)
    try:
        features = sorted(write(seed, modelled))
        solution = modelled.model.solve(**OPTIONS)
    except clrs.ModelError as error:
        if style.nonreal and "Hermitian" in str(error):
            return [f"refused: its {style.nonreal} is not real"]
        raise
    if solution.status is not Status.Optimal:
        return [f"MISSED: {solution.status.name}, with {'; '.join(features)}"]

    plain = _plain_writer(style, {name: solution[own] for name, own in modelled.unknowns.items()})
    write(seed, plain)
    optimum = exact(solution.objective)
    assert close(optimum, plain.objective, DIGITS), (
        f"the objective is {float(plain.objective)} at the solution, and not {float(optimum)}"
    )

    entrywise = Entrywise(style)
    write(seed, entrywise)
    reference = entrywise.model.solve(**OPTIONS)
    if reference.status is not Status.Optimal:
        return [f"MISSED: {reference.status.name} for the equivalent model"]
    expected = exact(reference.objective)
    is_equal = close(optimum, expected, DIGITS)
    is_sparse = any(feature.startswith("sparsity") for feature in features)
    assert is_equal or (is_sparse and entrywise.sign * (expected - optimum) > 0), (
        f"the optimum is {float(optimum)}, but {float(expected)} for the equivalent model"
    )
    verdict = "agreed: equal optima" if is_equal else "agreed: weaker by sparsity"
    return [verdict, _proved(solution, optimum), *(f"with {feature}" for feature in features)]
