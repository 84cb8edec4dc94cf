"""The record of the arithmetic on sampled polynomials, and its values."""

from collections import Counter
from collections.abc import Hashable, Sequence
from operator import add, mul, sub
from typing import Any, Literal, cast

from flint import arb, arb_mat, fmpq, fmpq_mat

from clrs.algebra.entries import Point, point_key
from clrs.algebra.evaluation import evaluate
from clrs.algebra.polynomials.function import Function
from clrs.algebra.polynomials.polynomial import Polynomial
from clrs.algebra.polynomials.products import product
from clrs.algebra.polynomials.terms import Terms
from clrs.exact.sparse_vectors import add_to, scaled
from clrs.linalg.precision import flint_precision
from clrs.numbers.real import Number
from clrs.support.errors import ModelError

_ARITHMETIC = {"+": add, "-": sub, "*": mul}
# Most values lose fewer bits than this to cancellation. Others get twice the bits, a few times.
_GUARD_BITS, _MOST_DOUBLINGS = 128, 4


Operation = Literal["polynomial", "table", "+", "-", "*", "products", "column"]


class Node(Function):
    """One step of arithmetic on sampled polynomials: an operation, and what it is applied to."""

    operation: Operation
    operands: "tuple[Node, ...]" = ()
    data: Polynomial | dict[Hashable, Number] | arb_mat | int | None


def in_order_of_need(roots: Sequence[Node], known: Any = ()) -> list[Node]:
    """The nodes under the roots, each after its operands. Long sums are too deep to recur on."""
    order: dict[Node, None] = {}
    stack = [(root, False) for root in roots]
    while stack:
        node, ready = stack.pop()
        if ready:
            order[node] = None
        elif node not in order and node not in known:
            stack += [(node, True), *((operand, False) for operand in node.operands)]
    return list(order)


def expansions(roots: Sequence[Node]) -> dict[Node, Terms]:
    """The polynomial that each node stands for, if it rests on no table. Raises TooLarge."""
    found: dict[Any, Any] = {}
    for node in cast(Any, in_order_of_need(roots)):
        operands = [found[operand] for operand in node.operands]
        if node.operation == "polynomial":
            found[node] = node.data._terms
        elif node.operation == "column":
            found[node] = operands[0][node.data]
        elif node.operation == "*":
            found[node] = product(*operands)
        elif node.operation == "products":
            found[node] = [{} for _ in range(node.data.ncols())]
            for terms, row in zip(operands, node.data.tolist(), strict=True):
                for total, factor in zip(found[node], row, strict=True):
                    add_to(total, scaled(terms, factor.fmpq()))
        else:
            found[node] = dict(operands[0])
            add_to(found[node], operands[1], 1 if node.operation == "+" else -1)
    return found


class GraphValues:
    """Evaluates on one set of points, and remembers shared parts. With no `bits` it is exact."""

    def __init__(self, points: Sequence[Point], coordinates: Sequence[str], bits: int | None):
        self._points, self._coordinates, self._bits = points, coordinates, bits
        self._working = (bits or 0) + _GUARD_BITS
        self._most = self._working << _MOST_DOUBLINGS  # no precision shows that a value is zero
        self._known: dict[Node, Any] = {}
        self._used_once: set[Node] = set()

    def expect(self, roots: Sequence[Node]) -> None:
        """Notes all that will be asked for, so that a part with one use can be dropped after it."""
        uses = Counter(operand for node in in_order_of_need(roots) for operand in node.operands)
        self._used_once = {node for node, count in uses.items() if count == 1}.difference(roots)

    def columns(self, roots: Sequence[Node]) -> list[list[Number]]:
        """For each root its values, accurate beside the largest of them if the data allow."""
        while True:
            with flint_precision(self._working):
                fresh = [root for root in roots if root not in self._known]
                self._evaluate(in_order_of_need(fresh, self._known))
                if self._working == self._most or all(map(self._is_accurate, fresh)):
                    break
            self._working, self._known = 2 * self._working, {}
        return [self._known[root] for root in roots]

    def _is_accurate(self, node: Node) -> bool:
        if self._bits is None or node.accuracy < self._working:
            return True
        column = self._known[node]
        if min(map(arb.rel_accuracy_bits, column)) >= self._bits:
            return True
        largest = max(abs(value.mid()) for value in column)
        # What is left of a zero would pass for data of a tiny scale.
        column[:] = [arb(0, value.abs_upper()) if value.contains(0) else value for value in column]
        return bool(max(value.rad() for value in column) <= largest * arb((1, -self._bits)))

    def _evaluate(self, nodes: Sequence[Node]) -> None:
        leaves: Any = [node for node in nodes if node.operation == "polynomial"]
        polynomials = list(dict.fromkeys(leaf.data for leaf in leaves))
        bits = None if self._bits is None else self._working - _GUARD_BITS
        rows = evaluate(polynomials, self._points, self._coordinates, bits)
        columns = dict(zip(polynomials, map(list, zip(*rows, strict=True)), strict=True))
        for node in nodes:
            is_leaf = node.operation == "polynomial"
            self._known[node] = columns[node.data] if is_leaf else self._derive(node)
            for operand in self._used_once.intersection(node.operands):
                del self._known[operand]

    def _derive(self, node: Any) -> Any:
        operands = [self._known[operand] for operand in node.operands]
        if node.operation == "table":
            return self._look_up(node.data)
        if node.operation == "column":
            return operands[0][node.data]
        if node.operation != "products":
            return list(map(_ARITHMETIC[node.operation], *operands))
        if self._bits is not None:
            return (node.data.transpose() * arb_mat(operands)).tolist()
        if not all(isinstance(value, fmpq) for column in operands for value in column):
            raise ModelError("approximate_fekete on sampled polynomials is exact over Q only")
        exact = [[value.fmpq() for value in row] for row in node.data.transpose().tolist()]
        return (fmpq_mat(exact) * fmpq_mat(operands)).tolist()

    def _look_up(self, table: dict[Any, Number]) -> list[Number]:
        for number, point in enumerate(self._points):
            if point_key(point) not in table:
                raise ModelError(f"a sampled polynomial has no value at sample {number}")
        values = [table[point_key(point)] for point in self._points]
        return values if self._bits is None else list(map(arb, values))
