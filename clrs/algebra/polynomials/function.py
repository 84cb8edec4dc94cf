"""What polynomials and sampled polynomials have in common."""

from clrs.algebra.polynomials.declarations import Declaration


class Function:
    """A coefficient of a constraint that depends on the sample point."""

    declarations: frozenset[Declaration]
    used_names: frozenset[str]
    # Bits to which its data are known; infinite if they are exact.
    accuracy: float
    # Whether it rests on a table of values, and so is known at those points only.
    tabulated = False
