"""A model as the statement of a proof file. It is read from the user's expressions alone."""

from collections.abc import Hashable
from itertools import chain

from clrs.algebra.polynomials.coefficients import common_field
from clrs.modelling.constraints import ModelConstraint
from clrs.modelling.relaxation import Statement
from clrs.numbers.fields import NumberField
from clrs.problem.affine import Affine, Cell, Moment, Pairing, with_real_matrices
from clrs.proof.witness.writer import Condition, Json, MeasureSet, Writer


def field_of(statement: Statement) -> NumberField | None:
    """The one field in which the data and the symmetries of a model are exact, if any."""
    groups = (c._domain.symmetry for c in statement.constraints if c._domain)
    images = (p._terms for generator in chain(*groups) for p in generator.values())
    return common_field(chain(*(terms.values() for terms in chain(statement.data(), images))))


class ModelStatement:
    """The objective and the conditions, in which each Hermitian matrix has become a real one.

    Each measure becomes its moments, with their constraints, unless it `keeps_measures`.
    """

    def __init__(
        self, statement: Statement, field: NumberField, keeps_measures: bool = False
    ) -> None:
        self._measures = statement.measures if keeps_measures else ()
        self._expanded = () if keeps_measures else (Moment,)
        implied = {c._mark for measure in self._measures for c in measure._constraints}
        self.constraints = [c for c in statement.constraints if c._mark not in implied]
        objective = statement.objective[0]._affine if statement.objective else Affine({}, {})
        entries = (entry._affine for c in self.constraints for entry in c._entries.values())
        keys = chain(objective.coefficients, *(entry.coefficients for entry in entries))
        self.hermitian: set[Hashable] = {
            key.name for key in keys if isinstance(key, Cell | Pairing) and key.imaginary
        }
        self.maximize = statement.objective is not None and statement.objective[1].maximize
        self._objective = self._real(objective)
        self.objective = self._objective.in_blocks()
        self.conditions = list(map(self._condition, self.constraints))
        named = [*self.constraints, *(measure._on_set for measure in self._measures)]
        self.writer = Writer(field, dict.fromkeys(chain(*(c._names for c in named))))

    def json(self) -> Json:
        measures = {
            m._name: MeasureSet(m._on_set._names, m._on_set._set(), m._on_set._matrices())
            for m in self._measures
        }
        return self.writer.statement(self.maximize, self._objective, self.conditions, measures)

    def _real(self, affine: Affine) -> Affine:
        return with_real_matrices(affine.in_blocks(self._expanded), self.hermitian)

    def _condition(self, constraint: ModelConstraint) -> Condition:
        entries = {place or (0, 0): entry._affine for place, entry in constraint._entries.items()}
        rows = [
            [self._real(entries[r, s]) for s in range(r + 1)] for r in range(max(entries)[0] + 1)
        ]
        is_named = isinstance(name := constraint._site.name, tuple) and name[0] == "constraint"
        region = constraint._set() if constraint._domain else None
        label = constraint._site.label if is_named else None
        return Condition(label, rows, region, matrices=constraint._matrices())
