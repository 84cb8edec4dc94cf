"""Random models hold with their solutions' values, and agree with models of PSD entries alone."""

from fractions import Fraction

import pytest
from campaigns.differential import differential, needs_sympy
from campaigns.differential.modelled import Modelled

pytestmark = pytest.mark.filterwarnings("ignore:the matrix subclass:PendingDeprecationWarning")

# Seeds in which features meet that are easy to compile into another problem.
CHOSEN = {
    "a sum of squares in a matrix": [54, 131, 139],
    "a multiple of a sum of squares in a matrix": [22, 149, 256],
    "products with np.matrix": [61, 63, 93],
    "products with sympy.Matrix": [118, 216, 29],
    "products with fmpq_mat": [33, 43],
    "a Hermitian matrix in an inequality": [56, 163],
    "a Hermitian matrix in an equation": [85, 185],
    "a Hermitian entry in the objective": [3],
    "dependent multipliers of an equality with balls": [309],
    "an irrational centre on a hyperplane": [2183],
}


def case(seed, *marks, label="seed"):
    extras = [pytest.mark.extra("sympy")] * needs_sympy(seed)
    return pytest.param(seed, marks=[*marks, *extras], id=f"{label} {seed}")


@pytest.mark.parametrize(
    "seed",
    [
        *(case(seed, label=label) for label, seeds in CHOSEN.items() for seed in seeds),
        *(case(seed) for seed in range(100, 115)),
        *(case(seed, pytest.mark.slow) for seed in range(100)),
    ],
)
def test_a_random_model_means_what_it_says(seed):
    verdict = differential(seed)[0]
    assert verdict.startswith(("agreed", "refused")), verdict


@pytest.mark.parametrize(
    ("change", "message"), [(1, "is violated"), (-1, "for the equivalent model")]
)
def test_the_oracle_sees_a_slightly_wrong_constraint(monkeypatch, change, message):
    """Each scalar inequality is loosened or tightened, but only in the model under test."""
    nonnegative = Modelled.nonnegative

    def changed(writer, expression, *domain):
        is_matrix = isinstance(expression, list) or hasattr(expression, "tolist")
        nonnegative(
            writer, expression if is_matrix else expression + Fraction(change, 10**9), *domain
        )

    monkeypatch.setattr(Modelled, "nonnegative", changed)
    with pytest.raises(AssertionError, match=message):
        differential(1)
