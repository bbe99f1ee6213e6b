"""A cash flow as a sum of terms, to tell from its formula which parts have an expectation in closed form.

A term is a coefficient that depends on time alone, times a product of atoms raised to powers. Atoms are
factors, exponentials of factors, and whatever cannot be taken apart, such as `max(price, floor)`.
"""

from dataclasses import dataclass, field
from functools import lru_cache

from roval.models.formula import tree
from roval.models.formula.tree import CLOCK, ONE, ZERO, Node, apply

_MOST_TERMS = 200

Product = tuple[tuple[Node, float], ...]
Polynomial = dict[Product, Node]


@dataclass(frozen=True)
class Kinds:
    """The factors' names, by how they enter an expectation."""

    positive: frozenset[str]  # lognormal and binomial factors, any power of which has a closed form
    normal: frozenset[str]
    events: frozenset[str]
    correlated_binomials: frozenset[str]
    factors: frozenset[str]  # all the factors. Those of no kind above have no closed form.


@dataclass
class Term:
    """One term of a cash flow.

    It is coefficient · known · Π events · exp(Σ loading · latent) · Π normals. If it has no closed form,
    `rest` replaces the last two parts.
    """

    coefficient: Node
    known: Node = ONE  # the part that is settled on the day of investment: choices and locked-in prices
    events: tuple[str, ...] = ()
    loadings: dict[str, float] = field(default_factory=dict)
    normals: tuple[str, ...] = ()
    rest: Node | None = None


@lru_cache(maxsize=256)
def split(root: Node, kinds: Kinds) -> list[Term]:
    """Split a formula into terms.

    Those without a closed form are gathered by the variables that they need.
    """
    terms = []
    gathered: dict[tuple[object, ...], Term] = {}
    for product, coefficient in _Expander(kinds).expand(root).items():
        term = _classify(product, coefficient, kinds)
        if term.rest is None:
            terms.append(term)
            continue
        group = gathered.setdefault(
            (term.known, term.events, term.rest.variables - CLOCK),
            Term(ONE, term.known, term.events, rest=ZERO),
        )
        group.rest = (group.rest or ZERO) + coefficient * term.rest
    return terms + list(gathered.values())


def _classify(product: Product, coefficient: Node, kinds: Kinds) -> Term:
    term, random, closed = Term(coefficient), ONE, True
    for atom, power in product:
        if atom.variables.isdisjoint(kinds.factors):
            term.known = term.known * apply("**", atom, power)
            continue
        if atom.name in kinds.events:
            term.events += (atom.name,)
            continue
        random = random * apply("**", atom, power)
        if atom.name in kinds.positive or (atom.op == "exp" and atom.args[0].name in kinds.normal):
            term.loadings[atom.name or atom.args[0].name] = power
        elif atom.name in kinds.normal and power in (1, 2):
            term.normals += (atom.name,) * int(power)
        else:
            closed = False
    if not closed or len(term.normals) > 2 or len(kinds.correlated_binomials.intersection(term.loadings)) > 1:
        term.rest = random
    return term


class _Expander:
    def __init__(self, kinds: Kinds) -> None:
        self.kinds = kinds
        self.done: dict[Node, Polynomial] = {}
        # Atoms are ordered by first sight, so that sums repeat to the last digit.
        self.rank: dict[Node, int] = {}

    def expand(self, root: Node) -> Polynomial:
        for node in tree.walk(root):
            if node not in self.done:
                polynomial = {(): node} if node.variables <= CLOCK else self._combine(node)
                if polynomial is None or len(polynomial) > _MOST_TERMS:
                    polynomial = self._whole(node)
                self.done[node] = {product: c for product, c in polynomial.items() if c is not ZERO}
        return self.done[root]

    def _whole(self, node: Node) -> Polynomial:
        """Return `node` as one atom. An event is 0 or 1, so it can always be drawn out in front."""
        events = sorted(node.variables & self.kinds.events)
        if node.name or not events:
            self.rank.setdefault(node, len(self.rank))
            return {((node, 1.0),): ONE}
        before, after = (self.expand(tree.substitute(node, {events[0]: value})) for value in (ZERO, ONE))
        return _add(before, self._multiply(self._whole(tree.variable(events[0])), _add(after, before, -1)))

    def _combine(self, node: Node) -> Polynomial | None:
        if not node.args:
            return None
        first, last = self.done[node.args[0]], self.done[node.args[-1]]
        if node.op in ("+", "-"):
            return _add(first, last, 1 if node.op == "+" else -1)
        if node.op == "*":
            return self._multiply(first, last) if len(first) * len(last) <= _MOST_TERMS else None
        if node.op == "/":
            divisor = last if len(last) == 1 else self._whole(node.args[1])
            inverse = self._power(divisor, -1)
            return None if inverse is None else self._multiply(first, inverse)
        if node.op == "sqrt" or (node.op == "**" and node.args[1].is_number):
            return self._power(first, 0.5 if node.op == "sqrt" else node.args[1].value)
        if node.op == "where" and node.args[0].variables <= CLOCK:
            chosen = self.done[node.args[1]]
            return {
                p: apply("where", node.args[0], chosen.get(p, ZERO), last.get(p, ZERO)) for p in chosen | last
            }
        if node.op == "max" and len(node.args) == 2 and ZERO not in node.args:
            # Under a floor only the top-up is left to integrate, and that is small and bounded.
            floor, amount = sorted(
                node.args, key=lambda arg: not arg.variables.isdisjoint(self.kinds.factors)
            )
            if floor.variables.isdisjoint(self.kinds.factors):
                return _add(self.done[amount], self._whole(apply("max", floor - amount, 0)))
        return self._exponential(first) if node.op == "exp" else None

    def _multiply(self, left: Polynomial, right: Polynomial) -> Polynomial:
        result: Polynomial = {}
        for a, first in left.items():
            for b, second in right.items():
                powers = dict(a)
                for atom, power in b:
                    powers[atom] = 1.0 if atom.name in self.kinds.events else powers.get(atom, 0.0) + power
                product = tuple(
                    sorted(((x, p) for x, p in powers.items() if p), key=lambda pair: self.rank[pair[0]])
                )
                result[product] = result.get(product, ZERO) + first * second
        return result

    def _power(self, base: Polynomial, exponent: float) -> Polynomial | None:
        if exponent == 2 and len(base) ** 2 <= _MOST_TERMS:
            return self._multiply(base, base)
        if len(base) != 1:
            return None
        ((product, coefficient),) = base.items()
        positive = all(atom.name in self.kinds.positive or atom.op == "exp" for atom, _ in product)
        if any(atom.name in self.kinds.events for atom, _ in product) or not (positive or exponent % 1 == 0):
            return None
        return {
            tuple((atom, power * exponent) for atom, power in product if exponent): apply(
                "**", coefficient, exponent
            )
        }

    def _exponential(self, exponent: Polynomial) -> Polynomial | None:
        result: Polynomial = {(): ONE}
        for product, coefficient in exponent.items():
            if not product:
                result = self._multiply(result, {(): apply("exp", coefficient)})
            elif (
                len(product) == 1
                and product[0][0].name in self.kinds.normal
                and product[0][1] == 1
                and coefficient.is_number
            ):
                atom = apply("exp", product[0][0])
                self.rank.setdefault(atom, len(self.rank))
                result = self._multiply(result, {((atom, coefficient.value),): ONE})
            else:
                return None
        return result


def _add(left: Polynomial, right: Polynomial, sign: int = 1) -> Polynomial:
    op = "+" if sign > 0 else "-"
    return left | {product: apply(op, left.get(product, ZERO), c) for product, c in right.items()}
