"""The constraints of a model. Each is compiled at once, so that a mistake shows at its line."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple
from uuid import uuid4

from flint import arb, fmpq

from clrs.algebra.declarations import require_distinct_names
from clrs.algebra.polynomial import Polynomial, to_polynomial, zero_in
from clrs.algebra.terms import (
    ONE,
    Monomial,
    Terms,
    add_to,
    balls,
    powers_of,
    require_modest_degree,
    to_terms,
)
from clrs.modelling.cancellation import difference
from clrs.modelling.expression import Expression
from clrs.modelling.targets import degree_of_expression, known_part, target_of, terms_at
from clrs.numbers.real import Number
from clrs.problem.problem import Constraint
from clrs.results.result import CLRSResults
from clrs.sos.audit import Witness, audit
from clrs.sos.forms.form import Form, Site
from clrs.sos.forms.matched import Matched
from clrs.sos.forms.sampled import OnInterval, Sampled
from clrs.sos.forms.target import Target, varies
from clrs.sos.forms.writing import written
from clrs.sos.groups.invariance import Substitution, generators_of, require_invariant
from clrs.sos.nonnegative import certificate_degree, coordinates
from clrs.sos.reductions.cliques import Block, Clique
from clrs.sos.reductions.frames import frames
from clrs.sos.reductions.program import Program
from clrs.sos.reductions.rounded_data import magnifies_rounding
from clrs.sos.reductions.scaling import Frame, Scale
from clrs.sos.reductions.signs import Signs
from clrs.sos.reductions.structure import Sparsity, Structure
from clrs.sos.size_limits import require_possible_degree, require_room_on_interval
from clrs.support.errors import ModelError

# The lower triangle of a matrix, or one expression at the place None.
Entries = Mapping[tuple[int, int] | None, Expression]


class Domain(NamedTuple):
    """The set on which an expression is to be nonnegative, and how that is to be shown."""

    ends: tuple[Number | None, Number | None]
    inequalities: list[Polynomial]
    equalities: list[Polynomial]
    degree: int | None
    sparsity: Sparsity
    symmetry: list[Substitution]


class ModelConstraint(ABC):
    """What `Model.nonnegative` and `Model.zero` return, for `solution.moment`."""

    _scale: Scale | None = None
    _degree = 0
    _magnifies_rounding = False
    _is_relaxed = False  # whether its certificate may ask for more than it does

    def __init__(self, site: Site, entries: Entries, others: Iterable[Polynomial] = ()) -> None:
        self._site, self._entries, self._mark = site, entries, uuid4()
        used = [*(p for e in entries.values() for p in e._polynomials()), *others]
        xs = coordinates(used) if any(p.names for p in used) else []
        self._names = [name for x in xs for name in x.used_names]
        self._axes = {name: axis for axis, name in enumerate(self._names)}
        self._forms: dict[tuple[int, int] | None, list[Form]] = {}

    def _targets(self) -> dict[Site, Target]:
        return {
            self._site._replace(entry=place): target_of(expression, self._axes, self._scale)
            for place, expression in self._entries.items()
        }

    def _set(self) -> tuple[list[Polynomial], list[Polynomial]]:
        """The inequalities and the equalities of the set on which it is to hold."""
        return [], []

    def _data(self) -> Iterator[Polynomial]:
        """All the known polynomials in it."""
        gs, hs = self._set()
        return chain(gs, hs, *(entry._polynomials() for entry in self._entries.values()))

    def _audit(self, result: CLRSResults) -> None:
        """Raises Discrepancy unless the expressions at the solution equal the certificate."""
        (gs, hs), scale = self._set(), self._scale
        forms = next(iter(self._forms.values()))
        factors = scale.factors if scale else [fmpq(1)] * (1 + len(gs) + len(hs))
        multipliers: dict[Any, list[Terms]] = {place: [{} for _ in hs] for place in self._forms}
        for place, own in self._forms.items() if hs else ():
            for form in own:
                for j, terms in form.multipliers(result.y, result.Y).items():
                    add_to(multipliers[place][j], terms)
        audit(
            str(self._site.label),
            self._names,
            lambda at: {k: terms_at(e, at, result) for k, e in self._entries.items()},
            (gs, hs),
            Witness(forms, scale.point if scale else list, factors),
            multipliers,
            result,
        )

    def _constraints(self) -> list[Constraint]:
        return [c for forms in self._forms.values() for form in forms for c in form.constraints]

    def _moments(self, x: Sequence[Sequence[arb]], p: Polynomial) -> dict[Any, arb]:
        """For each entry, from the multipliers of `_constraints`, at flint's precision."""
        require_distinct_names(p.declarations.union(*(q.declarations for q in self._data())))
        for name in sorted(p.used_names.difference(self._axes)):
            raise ModelError(f"{self._site.label} does not have the variable {name}")
        terms, rest, found = to_terms(p, self._axes), iter(x), {}
        terms = balls(self._scale.moving()(terms) if self._scale else terms)
        for place, forms in self._forms.items():
            own = [(form, [next(rest) for _ in form.constraints]) for form in forms]
            total = sum((c * self._moment(own, a) for a, c in terms.items()), arb(0))
            # An entry off the diagonal has one equation for two places.
            found[place] = total / 2 if place and place[0] != place[1] else total
        return found

    def _moment(self, forms: list[tuple[Form, list[Sequence[arb]]]], monomial: Monomial) -> arb:
        for form, x in forms:
            is_inside = set(monomial) <= set(form.variables)
            if is_inside and (value := form.moment(x, monomial)) is not None:
                return value
        text = "*".join(self._names[i] + f"**{k}" * (k > 1) for i, k in powers_of(monomial)) or "1"
        raise ModelError(
            f"{self._site.label} does not determine the moment of {text}, as no term of its "
            "certificate has that monomial"
        )

    def __repr__(self) -> str:
        return f"<{self._site.label}: {self._text()}>"

    @abstractmethod
    def _text(self) -> str: ...


class Zero(ModelConstraint):
    def __init__(self, site: Site, expression: Expression) -> None:
        super().__init__(site, {None: expression})
        require_modest_degree(degree_of_expression(expression))
        [target] = self._targets().values()
        clique = _bare_clique(len(self._names), [])
        is_low_rank = any(map(varies, target.free))
        self._forms[None] = [
            Sampled(site, clique, target, self._names)
            if is_low_rank
            else Matched(site, clique, target)
        ]

    def _text(self) -> str:
        return f"{self._entries[None]} = 0"


class Nonnegative(ModelConstraint):
    def __init__(self, site: Site, entries: Entries, domain: Domain) -> None:
        sets = [*domain.inequalities, *domain.equalities]
        super().__init__(site, entries, sets)
        self._domain, self._is_interval = domain, any(end is not None for end in domain.ends)
        if self._is_interval and (len(self._names) > 1 or sets):
            raise ModelError("an interval is for one variable, with no inequalities or equalities")
        least = max([*map(degree_of_expression, entries.values()), *(p.degree() for p in sets)])
        degree = self._degree = certificate_degree(domain.degree, least, bool(sets))
        if self._names or sets:
            require_possible_degree(len(self._names), degree)
            self._write(*self._program(), degree)
            return
        for own, target in self._targets().items():
            is_idle = own.entry is None and not target.free and not target.constant
            self._forms[own.entry] = [] if is_idle else [Matched(own, _SLACK, target)]

    def __getstate__(self) -> dict[str, Any]:
        return {name: vars(self)[name] for name in ("_site", "_entries", "_domain", "_mark")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle is compiled again, whatever the release that wrote it had made of it."""
        Nonnegative.__init__(self, state["_site"], state["_entries"], state["_domain"])
        self._mark = state["_mark"]

    def _set(self) -> tuple[list[Polynomial], list[Polynomial]]:
        (low, high), gs, hs, *_ = self._domain
        if not self._is_interval or not self._names:
            return gs, hs
        x = zero_in((self._names[0],)).generator(self._names[0])
        ends = zip((1, -1), (low, high), strict=True)
        return [sign * (x - end) for sign, end in ends if end is not None], []

    def _program(self) -> tuple[Program, bool]:
        domain, axes = self._domain, self._axes
        diagonal = [e for place, e in self._entries.items() if not place or place[0] == place[1]]
        f, is_all = known_part(diagonal, axes)
        gs, hs = ([to_terms(p, axes) for p in own] for own in domain[1:3])
        for sign, end in zip((1, -1), domain.ends, strict=True):
            if end is not None:
                gs.append(to_terms(-sign * to_polynomial(end), {}) | {(0,): fmpq(sign)})
        program = Program(len(axes), f, gs, hs, generators_of(domain.symmetry, axes))
        for number, substitution in enumerate(domain.symmetry):
            for expression in self._entries.values():
                if where := difference(expression._substituted(substitution), expression):
                    raise ModelError(
                        f"the expression is not invariant under generator {number} of the "
                        f"symmetry, as it changes {where}"
                    )
        require_invariant(program, "the expression")
        return program, is_all

    def _write(self, program: Program, is_all: bool, degree: int) -> None:
        original, frame = program, Frame.plain(0)
        if program.size:
            self._scale = Scale(program, next(frames(program, is_all)))
            program, frame = self._scale.program, self._scale.frame
        targets = self._targets()
        if self._is_interval:
            require_room_on_interval(degree, len(targets))
            for site, target in targets.items():
                form = OnInterval(site, program.inequalities, degree, target, self._names[0])
                self._forms[site.entry] = [form]
            self._magnifies_rounding = magnifies_rounding(original, frame, [])
            return
        self._is_relaxed = True
        support = set[Monomial]().union(*map(Target.support, targets.values()))
        structure = Structure(program, support, degree, self._domain.sparsity)
        for site, forms in written(targets, structure, self._names).items():
            self._forms[site.entry] = forms
        self._magnifies_rounding = magnifies_rounding(original, frame, structure.cliques)

    def _text(self) -> str:
        domain, size = self._domain, max((place or (0,))[0] for place in self._entries) + 1
        is_scalar = None in self._entries
        claim = f"{self._entries[None]} >= 0" if is_scalar else f"a {size} x {size} matrix is PSD"
        where = [f"{g} >= 0" for g in domain.inequalities] + [f"{h} = 0" for h in domain.equalities]
        for relation, end in zip((">=", "<="), domain.ends, strict=True):
            where += [
                f"{x} {relation} {to_polynomial(end)}" for x in self._names if end is not None
            ]
        return claim + f" where {', '.join(where)}" * bool(where)


def _bare_clique(size: int, blocks: list[Block]) -> Clique:
    """Of all variables, with no constraints and no sign symmetry."""
    signs = Signs(size, [(axis,) for axis in range(size)], [])
    clique = Clique(tuple(range(size)), {0: ONE}, {}, signs, 0)
    clique.blocks = blocks
    return clique


# With no variables, the certificate is one square of a number.
_SLACK = _bare_clique(0, [Block(0, [()])])
