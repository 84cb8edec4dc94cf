"""The random model of a seed, which is strictly feasible and has bounded level sets.

A constraint is a known part in the interior of its cone, plus terms that vanish at the planted
point, minus a margin. The margin is an unknown of that constraint alone, which the objective
rewards, so the constraint is active at the optimum.
"""

from fractions import Fraction

from campaigns.differential import sets
from campaigns.differential.algebra import exponents
from campaigns.differential.sets import EVERYWHERE
from campaigns.differential.style import Data
from campaigns.differential.unknowns import Matrix, Piece, Unknowns

KINDS = [
    *("free scalar", "nonnegative scalar", "polynomial by degree", "polynomial by basis"),
    *("sum_of_squares by degree", "sum_of_squares by basis") * 2,
    *("real psd",) * 4,
]


def write(seed, writer):
    """Write the model with this writer, and return the names of its features."""
    return _Generator(Data(seed, writer)).write()


class _Generator:
    def __init__(self, data):
        self.data, self.writer, self.rng = data, data.writer, data.rng
        self.unknowns, self.rewards = Unknowns(data), []

    def write(self):
        data, style, unknowns = self.data, self.data.style, self.unknowns
        kinds = self.rng.choices(KINDS, k=self.rng.randint(2, 3))
        for kind in ["Hermitian psd"] * style.hermitian + kinds[style.hermitian :]:
            unknowns.declare(kind)
        if data.chance(0.4):
            self._equation()
        for _ in range(self.rng.randint(1, 2)):
            self._inequality()
        if data.second_rng.random() < 0.2:
            self._measure()
        if style.nonreal:
            self._nonreal()
        self.rewards += [unknowns.complex_inner(Y) for Y in unknowns.matrices if Y.hermitian]
        terms = [unknowns.term([], 0, own) for own in unknowns.pieces + unknowns.matrices]
        gain = sum(self.rewards) + sum(terms) * Fraction(1, 8) + data.number()
        if data.pick("objective", ["maximize", "minimize"]) == "maximize":
            self.writer.maximize(gain)
        else:
            self.writer.minimize(-gain)
        data.features.add(f"variables, {'SymPy symbols' if style.symbols else 'clrs.variables'}")
        return data.features | ({"variables, moved and scaled"} if data.is_moved else set())

    def _margin(self):
        margin = self.writer.scalar(self.unknowns.name(), self.data.chance(0.2))
        self.rewards.append(self.rng.randint(1, 3) * margin)
        return margin

    def _rows(self, size, axes, degree, domain=EVERYWHERE, elements=(), cliques=None):
        """A symmetric nested list, summed over a group. Each term lies in one of the cliques."""
        data, cliques = self.data, cliques or [axes]

        def interior(own_degree):
            if not own_degree:
                return data.positive()
            return sum(sets.interior_polynomial(data, own, own_degree, domain) for own in cliques)

        def terms(count):
            return sum(self.unknowns.term(self.rng.choice(cliques), degree) for _ in range(count))

        margin = self._margin() * interior(self.rng.choice([0, degree]))
        places = [(i, j) for i in range(size) for j in range(i + 1)]
        margin_places = self.rng.choice([[(i, i) for i in range(size)], [(size - 1, 0)]])
        rows = [[None] * size for _ in range(size)]
        for i, j in places:
            entry = -margin if (i, j) in margin_places else 0 * margin
            if i == j:
                entry += terms(self.rng.randint(0, 1) + (i == 0) + (size == 1))
                entry += interior(degree)
            else:
                entry += terms(self.rng.choice([0, 0, 1]))
                entry += sum(data.us[axis] for axis in axes) * Fraction(1, 16)
            images = [self.writer.substitute(entry, element) for element in elements]
            rows[i][j] = rows[j][i] = sum(images, entry)
        return rows

    def _with_block(self, rows, clique, degree):
        """Perhaps with a term from matrix arithmetic, which is added by entries or as a whole."""
        data, size = self.data, len(rows)
        if not self.unknowns.matrices or data.chance(0.2):
            return rows
        block = self.unknowns.block(size)
        if data.chance(0.5):
            identity = [[int(i == j) for j in range(size)] for i in range(size)]
            return block + self.writer.matrix(identity) + self.writer.array(rows)
        weight = data.polynomial(clique, self.rng.randint(0, degree))
        return [[rows[i][j] + weight * block[i, j] for j in range(size)] for i in range(size)]

    def _inequality(self):
        data, rng = self.data, self.rng
        size = rng.choice([1, 1, 1, 2, 2, 2, 2, 3])
        kind = rng.choice(["numbers", *["whole space", "interval", "semialgebraic"] * 2])
        data.features.add(f"constraint, {'matrix' if size > 1 else 'scalar'} on {kind}")
        axes = {"numbers": [], "interval": data.some_axes(1)}.get(kind)
        if axes is None:
            axes = data.axes if data.chance(0.6) else data.some_axes(3)
        most = {0: 0, 1: 6 if size < 3 else 4, 2: 4 if size < 3 else 2, 3: 4 if size < 2 else 2}
        most = most[len(axes)]
        degree = min(most, rng.choice([2, 4, 4, 4, 6]))
        is_symmetric = data.chance(0.15 * len(axes))
        generators, elements = sets.group(data, axes) if is_symmetric else ((), ())

        domain, is_compact = EVERYWHERE, False
        if kind == "interval":
            domain = sets.interval(data, is_symmetric)
            degree -= 0 if is_symmetric else rng.randint(0, 1)
            is_compact = all(end is not None for end in domain.interval)
        elif kind == "semialgebraic":
            domain, is_compact = sets.semialgebraic(data, axes, is_symmetric)
        if axes and data.chance(0.3):
            data.features.add("certificate, degree given")
            domain = domain._replace(degree=degree + 2 * (is_compact and degree + 2 <= most))
        cliques = [axes]
        if kind in ("whole space", "semialgebraic") and data.chance(0.15 * len(axes)):
            domain = domain._replace(sparsity=data.pick("sparsity", ["cliques", "terms"]))
            if len(axes) > 1:
                cliques = [axes[:-1], axes[1:]]

        rows = self._rows(size, axes, degree, domain, elements, cliques)
        if size > 1:
            rows = self._with_block(rows, [] if is_symmetric else cliques[0], degree)
        if is_symmetric and data.chance(0.8):
            data.features.add("certificate, symmetry given")
            domain = domain._replace(symmetry=tuple(generators))
        if kind in ("whole space", "semialgebraic"):
            domain = sets.strengthened(data, domain, axes, degree, most)
        self.writer.nonnegative(rows if size > 1 else rows[0][0], domain)

    def _equation(self):
        """It has a new unknown, which makes it solvable."""
        data, writer, unknowns = self.data, self.writer, self.unknowns
        kind = data.pick("zero", ["scalar", "polynomial", "sum of squares", "matrix"])
        axes, name = data.some_axes(2), unknowns.name()
        if kind == "scalar":
            value = writer.scalar(name, False)
            writer.zero(unknowns.term([], 0) + unknowns.term([], 0) - value)
            writer.nonnegative(1 - value)
            unknowns.pieces.append(Piece(value, [], 0))
        elif kind == "polynomial":
            degree = self.rng.randint(1, 4 - len(axes))
            value = writer.polynomial(name, axes, degree, None)
            writer.zero(unknowns.term(axes, degree) + unknowns.term(axes, degree) - value)
            unknowns.pieces.append(Piece(value, axes, degree))
        elif kind == "sum of squares":
            degree = self.rng.choice([2, 4])
            [[entry]] = self._rows(1, axes, degree)
            writer.zero(entry - writer.sum_of_squares(name, axes, degree, None))
        else:
            rows = self._with_block(self._rows(2, [], 0), [], 0)
            rows = writer.array(rows) if isinstance(rows, list) else rows
            writer.zero(rows - writer.psd(name, 2, False))

    def _measure(self):
        """A probability measure on the unit ball, whose mean is tied to a margin."""
        data, rng = self.data, self.data.second_rng
        data.features.add("unknown, measure")
        axes = data.axes[: rng.randint(1, 2)]
        ball = 1 - sum(data.us[axis] ** 2 for axis in axes)
        monomials = list(map(data.monomial, exponents(axes, 4)))
        mass, mean, *others = self.writer.moments("mu", axes, ball, monomials)
        self.writer.zero(mass - 1)
        self.writer.nonnegative(Fraction(1, 2) - mean - self.rewards[0] * Fraction(1, 64))
        self.rewards.append(mean + sum(rng.randint(-3, 3) * moment for moment in others))

    def _nonreal(self):
        """A use of a Hermitian matrix that is not real."""
        writer, unknowns, use = self.writer, self.unknowns, self.data.style.nonreal
        self.data.features.add(f"not real, {use}")
        Y, size, _ = unknowns.matrices[0]
        # Its other complex coefficients may cancel, and then it would be a real matrix.
        writer.nonnegative(10**6 - unknowns.complex_inner(unknowns.matrices[0]))
        if use == "objective":
            self.rewards.append(Y[0, 1])
        elif use == "matrix inequality":
            writer.nonnegative(writer.array(self._rows(size, [], 0)) - Y)
        else:
            slack = Matrix(writer.psd(unknowns.name(), 2, True), 2, True)
            writer.zero(slack.value - writer.array(self._rows(2, [], 0)))
            self.rewards.append(unknowns.complex_inner(slack) * Fraction(1, 1000))
