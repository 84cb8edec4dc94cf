"""Judges a proof file that the checker accepted, by evaluating it with 150 digits.

It is written from docs/proof-files.md alone. It seeks a counterexample at the tight points and at
random ones, and repeats the argument with eigenvalues and Newton's method.
"""

from itertools import product

import mpmath

mp = mpmath.mp.clone()
mp.dps = 150
TINY = mp.mpf(10) ** -100


def _elements(size, permutations):
    group = [tuple(range(size))]
    for g in group:
        group += {tuple(p[k] for k in g) for p in permutations}.difference(group)
    return group


class Oracle:
    def __init__(self, document, tight, rng):
        self.statement, self.claim, self.witness = (
            document[k] for k in ("statement", "claim", "witness")
        )
        self.tight, self.rng, self.constants = tight, rng, {}
        if field := self.statement.get("field"):
            name, ends = field["generator"], list(map(self.at, field["interval"]))
            low, high = ends
            for _ in range(500):
                values = [self.at(field["polynomial"], {name: t}) for t in (low, (low + high) / 2)]
                low, high = (
                    (low, (low + high) / 2)
                    if values[0] * values[1] <= 0
                    else ((low + high) / 2, high)
                )
            self.constants = {name: low}
        self.variables, self.region = self.statement["variables"], self.statement.get("set")
        self.sign = 1 if self.statement["sense"] == "maximize" else -1

    def at(self, polynomial, point=None):
        values, total = self.constants | (point or {}), mp.zero
        for monomial, text in (
            polynomial.items() if isinstance(polynomial, dict) else [("1", polynomial)]
        ):
            numerator, _, denominator = text.partition("/")
            term = mp.mpf(int(numerator)) / int(denominator or 1)
            for name, _, power in (f.partition("^") for f in monomial.split("*") if f != "1"):
                term *= values.get(name, mp.mpf(1) / 3) ** int(power or 1)
            total += term
        return total

    def expression(self, terms, values, point=None):
        total = mp.zero
        for c, *rest in terms:
            name, left, right = rest or ("", 0, 0)
            Y = values[name]
            if isinstance(left, list):
                left, right = (mp.matrix([self.at(p, point) for p in v]) for v in (left, right))
                total += self.at(c, point) * (left.T * Y * right)[0]
            else:
                total += self.at(c, point) * Y[left, right]
        return total

    def matrix(self, proof):
        n = len(proof["factor"])
        if not n:
            return mp.zeros(len(proof.get("range") or [0]))
        width = max(1, *map(len, proof["factor"]))
        L = mp.matrix([[*map(self.at, row), *[0] * (width - len(row))] for row in proof["factor"]])
        Z = L * L.T * self.at(proof["scale"])
        for (i, j), c in {(i, j): c for i, j, c in proof["rest"]}.items():
            Z[i, j] = Z[j, i] = Z[i, j] + self.at(c)
        if proof.get("range") is not None:
            B = mp.matrix([list(map(self.at, row)) for row in proof["range"]])
            Z = B * Z * B.T
        return _require_psd(Z)

    def points(self):
        random = ({x: mp.mpf(self.rng.uniform(-2, 2)) for x in self.variables} for _ in range(6))
        tight = (
            {x: mp.mpmathify(a) for x, a in zip(self.variables, p, strict=False)}
            for p in self.tight
        )
        return [*tight, *random]

    def contains(self, region, point):
        gs, hs = ([self.at(p, point) for p in region[k]] for k in ("inequalities", "equalities"))
        return all(g >= -TINY for g in gs) and all(abs(h) <= TINY for h in hs)

    def require_nonnegative(self, region, certificate, matrix_at):
        """Directly at the points of the set, and through the certificate at all of them."""
        for point in self.points():
            M = matrix_at(point)
            if self.contains(region, point):
                _require_psd(M)
            z = mp.matrix([self.rng.uniform(1, 2) if M.rows > 1 else 1 for _ in range(M.rows)])
            point |= {f"#{i}": z[i] for i in range(M.rows)}
            pairs = zip(region["equalities"], certificate["multipliers"], strict=True)
            total = mp.fsum(self.at(h, point) * self.at(t, point) for h, t in pairs)
            for square in certificate["squares"]:
                weight = mp.fprod(
                    self.at(region["inequalities"][i], point) for i in square["weight"]
                )
                for scale, basis in zip(square["scales"], square["bases"], strict=True):
                    assert self.at(scale) >= -TINY
                    if basis:
                        b = mp.matrix([self.at(p, point) for p in basis])
                        total += (
                            weight * self.at(scale) * (b.T * self.matrix(square["gram"]) * b)[0]
                        )
            assert abs((z.T * M * z)[0] - total) <= TINY * (1 + abs(total)), "a false identity"

    def invariant(self, size, group, given):
        Y, every = mp.zeros(size), range(size)
        for first in (k for k in every if k == min(g[k] for g in group)):
            ends = [min(g[q] for g in group if g[first] == first) for q in every]
            G, numbers = self.matrix(next(given)), [sorted(set(ends)).index(q) for q in ends]
            for g in {g[first]: g for g in group}.values():
                for q, r in product(every, every):
                    Y[g[q], g[r]] += G[numbers[q], numbers[r]]
        return _require_psd(Y)

    def feasible_value(self, one):
        solution = self.witness["solution"]
        if self.region is not None:
            f, bound = self.statement["objective"], self.at(solution["values"][0])
            self.require_nonnegative(
                self.region,
                solution["certificates"][0],
                lambda point: mp.matrix([self.sign * (bound - one * self.at(f, point))]),
            )
            return bound
        values = {"": mp.matrix([one])}
        given = iter(solution["values"])
        for name, size, *symmetry in self.statement["unknowns"]:
            if symmetry:
                values[name] = self.invariant(size, _elements(size, *symmetry), given)
            else:
                values[name] = (
                    self.matrix(next(given)) if size else mp.matrix([self.at(next(given))])
                )
        for constraint, certificate in zip(
            self.statement["constraints"], solution["certificates"], strict=True
        ):
            if "zero" in constraint:
                for point in self.samples(constraint):
                    assert abs(self.expression(constraint["zero"], values, point)) <= TINY
            else:
                self.require_nonnegative(
                    constraint, certificate, lambda p, c=constraint: self.entries(c, values, p)
                )
        return self.expression(self.statement["objective"], values)

    def samples(self, constraint):
        if constraint.get("points") is None:
            return self.points()
        return [
            dict(zip(self.variables, map(self.at, p), strict=False)) for p in constraint["points"]
        ]

    def entries(self, constraint, values, point=None):
        rows, M = constraint["nonnegative"], mp.zeros(len(constraint["nonnegative"]))
        for i, row in enumerate(rows):
            for j, entry in enumerate(row):
                M[i, j] = M[j, i] = self.expression(entry, values, point)
        return M

    def functional(self, constraint, multiplier, values):
        """Its value at the constraint, which is at most 0 wherever that holds."""
        if "nonnegative" in constraint:
            product = multiplier * self.entries(constraint, values)
            return -mp.fsum(product[i, i] for i in range(product.rows))
        if constraint.get("points") is not None:
            pairs = zip(multiplier, self.samples(constraint), strict=True)
            return mp.fsum(
                self.at(w) * self.expression(constraint["zero"], values, p) for w, p in pairs
            )
        # The samples have one variable and a degree below 5, so the roots of unity give moments.
        x, moments = (self.variables or ["x"])[0], {}
        for monomial, moment in multiplier.items():
            if "#" not in monomial:
                moments[round(mp.log(self.at({monomial: "1"}, {x: 2}), 2))] = self.at(moment)
        on_circle = [
            (w, self.expression(constraint["zero"], values, {x: w})) for w in mp.unitroots(12)
        ]
        return mp.fsum(m * v / w**k / 12 for k, m in moments.items() for w, v in on_circle).real

    def on_face(self, key, M):
        """M is PSD on the face that is known to hold this key's matrix. Its kernel is the next."""
        if (W := self.faces.get(key, mp.eye(M.rows))) is not None:
            values, vectors = mp.eigsy(_require_psd(W.T * M * W))
            kept = [vectors[:, k].T.tolist()[0] for k in range(W.cols) if values[k] <= TINY]
            self.faces[key] = W * mp.matrix(kept).T if kept else None

    def multiplier(self, number, constraint, given):
        if "nonnegative" not in constraint:
            return given
        assert not constraint["inequalities"] and not constraint["equalities"]
        M = U = self.matrix(given["psd"])
        S = self.sums.get(number, 0 * U)
        if given.get("tangent") is not None:
            VS = mp.matrix([list(map(self.at, row)) for row in given["tangent"]]) * S
            M = U + VS + VS.T
        self.sums[number] = S + U
        self.on_face(number, M)
        return M

    def dual_bound(self, objective):
        self.faces, self.sums = {}, {}
        *steps, last = self.witness["multipliers"]
        for step in steps:
            assert self.step_bound(step, []) <= TINY
        return self.step_bound(last, objective)

    def step_bound(self, step, objective):
        """The Lagrangian is affine, so its values at 0 and at unit matrices give all of it."""
        unknowns = {name: size for name, size, *_ in self.statement["unknowns"]}
        groups = {u[0]: _elements(*u[1:]) for u in self.statement["unknowns"] if len(u) == 3}
        given = enumerate(zip(self.statement["constraints"], step["constraints"], strict=True))
        pairs = [(c, self.multiplier(k, c, m)) for k, (c, m) in given if m is not None]

        def lagrangian(name=None, i=0, j=0):
            values = {"": mp.matrix([1])} | {k: mp.zeros(n or 1) for k, n in unknowns.items()}
            if name:
                values[name][i, j] += 0.5
                values[name][j, i] += 0.5
            total = mp.fsum(self.functional(c, m, values) for c, m in pairs)
            return total - self.sign * self.expression(objective, values)

        constant = lagrangian()
        for name, size in unknowns.items():
            every = range(size or 1)
            X = mp.matrix([[lagrangian(name, i, j) - constant for j in every] for i in every])
            assert size or abs(X[0]) <= TINY
            if group := groups.get(name):
                X = mp.matrix([[sum(X[g[i], g[j]] for g in group) for j in every] for i in every])
            self.on_face(name, X)
        return -constant

    def value_at_a_point(self):
        box = self.witness["box"]
        point = dict(zip(self.variables, map(self.at, box["centre"]), strict=True))
        if moved := [self.variables[x] for x, _ in box["solved"]]:
            hs = [self.region["equalities"][j] for _, j in box["solved"]]

            def residuals(*values):
                return [self.at(h, point | dict(zip(moved, values, strict=True))) for h in hs]

            point |= zip(
                moved,
                mp.findroot(residuals, [point[x] for x in moved], solver="mdnewton"),
                strict=True,
            )
        assert self.contains(self.region, point), "the point is not in the set"
        return self.at(self.statement["objective"], point)

    def confirm(self):
        status, is_model = self.claim.get("status"), self.region is None
        if status == "feasible":
            self.feasible_value(1)
        elif status == "infeasible" and is_model:
            assert self.dual_bound([]) < 0
        elif status is not None:
            assert self.feasible_value(0) * (self.sign if is_model else -self.sign) > 0
        for side, sign in ("lower", -1), ("upper", 1):
            if self.claim.get(side) is not None:
                if (sign == self.sign) != is_model:
                    value = self.feasible_value(1)
                elif is_model:
                    value = self.sign * self.dual_bound(self.statement["objective"])
                else:
                    value = self.value_at_a_point()
                assert sign * (self.at(self.claim[side]) - value) >= -TINY, f"a false {side} bound"


def _require_psd(M):
    assert min(mp.eigsy(M, eigvals_only=True)) >= -TINY * (1 + mp.mnorm(M)), "it is not PSD"
    return M
