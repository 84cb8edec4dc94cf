"""Random models, each checked with its solution's values and against an equivalent model.

A model is a function of a writer, which supplies its unknowns and takes its constraints:

    generator     writes the model of a seed, with `style`, `unknowns` and `sets`
    modelled      the writer that makes a `clrs.Model` of it, as a user would
    plain         the writer that has the solution's values for unknowns, and checks each constraint
    entrywise     the writer that matches coefficients itself, and uses only entries of PSD matrices

The last two are the oracle. Their arithmetic is in `algebra` and `oracle`, and none is from clrs.
"""

from campaigns.differential.comparison import differential, needs_sympy

__all__ = ["differential", "needs_sympy"]
