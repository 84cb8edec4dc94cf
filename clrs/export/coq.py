"""An identity as a theorem of Coq. All its numbers are made integers, on which `ring` is quick."""

import re
from collections.abc import Mapping, Sequence
from functools import reduce

from flint import fmpq, fmpz

from clrs.algebra.polynomials.polynomial import Polynomial
from clrs.algebra.polynomials.terms import Terms, graded, powers_of, renamed
from clrs.exact.sparse_vectors import scaled

_Squares = Sequence[tuple[Polynomial, Sequence[tuple[fmpq, Polynomial]]]]

# Coq's keywords, and what the file itself refers to where the variables are in scope.
_TAKEN = re.compile(
    r"_|as|at|by|cofix|else|end|exists2?|fix|for|forall|fun|if|in|is|of|let|match|mod|return|then"
    r"|using|where|with|IF|Prop|SProp|Set|Type|Axiom|CoFixpoint|Definition|Fixpoint|Hypothesis"
    r"|Parameter|Theorem|Variable|Eval|Inline|Goal|R|bound|nil|cons|pair|clrs_.*"
)
_PRELUDE = """\
Require Import Reals Lra.
Local Open Scope R_scope.

Inductive clrs_squares := clrs_none | clrs_plus (c : positive) (q : R) (rest : clrs_squares).

Fixpoint clrs_sum (s : clrs_squares) : R :=
  match s with clrs_none => 0 | clrs_plus c q rest => IZR (Zpos c) * (q * q) + clrs_sum rest end.

Lemma clrs_zero : 0 <= 0.
Proof. apply Rle_refl. Qed.

Lemma clrs_more : forall total g s, 0 <= total -> 0 <= g -> 0 <= total + g * clrs_sum s.
Proof.
  intros total g s Ht Hg. apply Rplus_le_le_0_compat, Rmult_le_pos; try assumption.
  induction s as [| c q rest IH]; [apply Rle_refl |].
  apply Rplus_le_le_0_compat; [| exact IH].
  apply Rmult_le_pos; [apply IZR_le; discriminate | apply Rle_0_sqr].
Qed.

Lemma clrs_vanishing : forall total h t, 0 <= total -> h = 0 -> 0 <= total + h * t.
Proof. intros total h t Ht Hh. rewrite Hh. lra. Qed.

Lemma clrs_scaled : forall (d : positive) a b, IZR (Zpos d) * a = b -> 0 <= b -> 0 <= a.
Proof.
  intros d a b E H. apply Rmult_le_reg_l with (IZR (Zpos d)); [apply IZR_lt; reflexivity | lra].
Qed.
"""
# Coq recurs on the length of a list.
_SQUARES_AT_ONCE = 100


def coq_text(
    sign: int,
    f: Polynomial,
    bound: fmpq,
    names: Sequence[str],
    squares: _Squares,
    multiples: Sequence[tuple[Polynomial, Polynomial]],
) -> str:
    """The text of a Coq file that proves a bound from  sign (f - bound) = squares + multiples."""
    axes, words = {name: axis for axis, name in enumerate(names)}, list(map(identifier, names))

    def numbered(p: Polynomial) -> Terms:
        return renamed(p._terms, axes)

    def text(terms: Terms) -> str:
        return _polynomial(terms, words)

    def whole(p: Polynomial) -> tuple[fmpq, Terms]:
        """A positive factor and a polynomial with integer coefficients, whose product is p."""
        content = _content(p._terms)
        return content, scaled(numbered(p), 1 / content)

    # Each step adds a nonnegative term: its lemma, its constraint, and what multiplies that.
    steps: list[tuple[str, str, list[tuple[fmpq, str]]]] = []
    for weight, pairs in squares:
        factor, g = whole(weight)
        terms = [(c * factor * unit**2, text(q)) for c, root in pairs for unit, q in [whole(root)]]
        for first in range(0, len(terms) * bool(g), _SQUARES_AT_ONCE):
            steps.append(("clrs_more", text(g), terms[first : first + _SQUARES_AT_ONCE]))
    for (a, h), (b, t) in ((whole(h), whole(t)) for h, t in multiples if h and t):
        steps.append(("clrs_vanishing", text(h), [(a * b, text(t))]))
    left = scaled(numbered(f - bound), sign)
    unit = _content(left)
    scale = reduce(fmpz.lcm, (c.q for *_, terms in steps for c, _ in terms), unit.q)

    total = "0"
    for lemma, weight_text, terms in steps:
        if lemma == "clrs_more":
            listed = "".join(f"\n      (clrs_plus {c * scale} ({q})" for c, q in terms)
            total += f"\n    + ({weight_text}) * clrs_sum{listed} clrs_none{')' * len(terms)}"
        else:
            total += f"\n    + ({weight_text}) * ({terms[0][0] * scale} * ({terms[0][1]}))"
    hypotheses = [f"0 <= {text(numbered(g))}" for g, _ in squares[1:]]
    hypotheses += [f"{text(numbered(h))} = 0" for h, _ in multiples]
    claim = "bound <= {}" if sign > 0 else "{} <= bound"
    comments = "".join(
        f"(* {word} is the variable whose name has the code points {[*map(ord, name)]}. *)\n"
        for name, word in zip(names, words, strict=True)
        if name != word
    )
    introduced = " ".join([*words, *(f"clrs_H{k}" for k in range(len(hypotheses)))])
    return f"""\
{_PRELUDE}
{comments}Definition bound : R := {bound.p}{(f" / {bound.q}" if bound.q > 1 else "")}.

Theorem bound_holds : forall {" ".join(words)} : R,
{"".join(f"  {hypothesis} ->{chr(10)}" for hypothesis in hypotheses)}\
  {claim.format(text(numbered(f)))}.
Proof.
  intros {introduced}.
  enough (0 <= {text(scaled(left, 1 / unit))}) as clrs_E
    by (clear - clrs_E; unfold bound; lra).
  apply (clrs_scaled {unit * scale} _ ({total})).
  - cbv [clrs_sum]. ring.
  - repeat first [apply clrs_more; [| lra] | apply clrs_vanishing; [| lra]]. apply clrs_zero.
Qed.
"""


def identifier(name: str) -> str:
    """A variable's name in Coq: itself if that is allowed. Different names stay different."""
    if re.fullmatch(r"[A-Za-z_][A-Za-z0-9_']*", name) and not _TAKEN.fullmatch(name):
        return name
    return "clrs_v_" + re.sub(r"[^A-Za-z0-9]", lambda found: f"_{ord(found[0])}_", name)


def _content(terms: Mapping[tuple[int, ...], fmpq]) -> fmpq:
    numerator = reduce(fmpz.gcd, (c.p for c in terms.values()), fmpz(0))
    return fmpq(numerator or 1, reduce(fmpz.lcm, (c.q for c in terms.values()), fmpz(1)))


def _polynomial(terms: Terms, words: Sequence[str]) -> str:
    text = ""
    for monomial in sorted(terms, key=lambda a: (-len(a), graded(a))):
        c = terms[monomial]
        factors = [f"{words[i]} ^ {k}" if k > 1 else words[i] for i, k in powers_of(monomial)]
        number = [f"{abs(c)}".replace("/", " / ")] if abs(c) != 1 or not factors else []
        text += f" {'-' if c < 0 else '+'} {' * '.join(number + factors)}"
    return text.removeprefix(" + ").strip() or "0"
