"""A model as the statement of a proof file. It is read from the user's expressions alone."""

from collections.abc import Hashable
from itertools import chain

from clrs.algebra.polynomials.coefficients import common_field
from clrs.modelling.constraints import ModelConstraint
from clrs.modelling.relaxation import Statement
from clrs.numbers.fields import NumberField
from clrs.problem.affine import Affine, Cell, Pairing, with_real_matrices
from clrs.proof.witness.writer import Condition, Json, Writer


def field_of(statement: Statement) -> NumberField | None:
    """The one field in which the data and the symmetries of a model are exact, if any."""
    groups = (c._domain.symmetry for c in statement.constraints if c._domain)
    images = (p._terms for generator in chain(*groups) for p in generator.values())
    return common_field(chain(*(terms.values() for terms in chain(statement.data(), images))))


class ModelStatement:
    """The objective and the conditions, in which each Hermitian matrix has become a real one."""

    def __init__(self, statement: Statement, field: NumberField) -> None:
        self.constraints = statement.constraints
        objective = statement.objective[0]._affine if statement.objective else Affine({}, {})
        entries = (entry._affine for c in self.constraints for entry in c._entries.values())
        keys = chain(objective.coefficients, *(entry.coefficients for entry in entries))
        self.hermitian: set[Hashable] = {
            key.name for key in keys if isinstance(key, Cell | Pairing) and key.imaginary
        }
        self.maximize = statement.objective is not None and statement.objective[1].maximize
        self._objective = with_real_matrices(objective, self.hermitian)
        self.objective = self._objective.in_blocks()
        self.conditions = list(map(self._condition, self.constraints))
        self.writer = Writer(field, dict.fromkeys(chain(*(c._names for c in self.constraints))))

    def json(self) -> Json:
        return self.writer.statement(self.maximize, self._objective, self.conditions)

    def _condition(self, constraint: ModelConstraint) -> Condition:
        entries = {place or (0, 0): entry._affine for place, entry in constraint._entries.items()}
        rows = [
            [with_real_matrices(entries[r, s], self.hermitian) for s in range(r + 1)]
            for r in range(max(entries)[0] + 1)
        ]
        is_named = isinstance(name := constraint._site.name, tuple) and name[0] == "constraint"
        region = constraint._set() if constraint._domain else None
        return Condition(constraint._site.label if is_named else None, rows, region)
