"""Syntax to tree: looks names up, and puts each param's formula where the param is used."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise

from roval import limits
from roval.models.formula import tree
from roval.models.formula.dispatch import TERMS, dispatch_node, dispatches_in
from roval.models.formula.parser import FormulaError, Instruction, parse, read_number
from roval.models.formula.tree import Node, apply, number, variable
from roval.spelling import suggestion

ARITY = {"exp": 1, "log": 1, "sqrt": 1, "abs": 1, "floor": 1, "ceil": 1, "where": 3, "curve": 2}
ARITY |= {"sin": 1, "cos": 1, "at_start": 1, "average": 1, "mean": 1, "min": -1, "max": -1}
# These functions take the name of an asset, and each is a variable with this prefix.
LINKS = {"built": tree.BUILT, "running": tree.RUNNING}
_PROJECT_NAMES = {
    "start": variable(tree.START),
    "age": variable(tree.AGE),
    "revenue": variable(tree.REVENUE),
    "pv": variable(tree.PV),
    "capex": variable(tree.CAPEX),
    "npv": variable(tree.PV) - variable(tree.CAPEX),
}
# A config's own name hides these without complaint, as configs used them before roval did.
_OPERATING_NAMES = {"paid": variable(tree.PAID), "size": variable(tree.SIZE)}

Operand = Node | list["Operand"]


class ReportedError(FormulaError):
    """A fault that is reported elsewhere, as at a param that the formula uses."""


@dataclass(frozen=True)
class Formula:
    text: str
    node: Node
    mentions: frozenset[str] = frozenset()  # the project's names written here, or in the params used


def constant(value: float) -> Formula:
    return Formula(f"{value:g}", number(value))


@dataclass
class Scope:
    """The names that a config defines. A user's name hides one of roval's."""

    params: Mapping[str, object]
    factors: frozenset[str]
    choices: frozenset[str]
    has_project: bool
    agreed: frozenset[str] = frozenset()  # user's names that are known to equal the project's
    series: frozenset[str] = frozenset()
    stocks: frozenset[str] = frozenset()
    has_amounts: bool = False
    assets: frozenset[str] = frozenset()
    dispatches: Mapping[str, object] = field(default_factory=dict)  # as they were written
    used: set[str] = field(default_factory=set)
    _resolved: dict[str, Formula | FormulaError] = field(default_factory=dict)
    _resolving: list[str] = field(default_factory=list)
    _terms: int = 0
    _unknown_names: int = 0
    _has_met_a_cycle: bool = False

    def defines(self, name: str) -> bool:
        return any(
            name in names
            for names in (self.params, self.factors, self.choices, self.series, self.stocks, self.dispatches)
        )

    def resolve(self, written: object) -> Formula:
        if isinstance(written, bool) or not isinstance(written, str | int | float):
            raise FormulaError(
                "expected a number or a formula" + (", but it is empty" if written is None else "")
            )
        text = str(written)
        steps = self._steps(text)
        if len(steps) == 1 and steps[0].kind == "number" and (literal := _literal(text, steps[0].text)):
            return literal
        mentions: set[str] = set()
        stack: list[Operand] = []
        for step in steps:
            operands = [stack.pop() for _ in range(step.arity)][::-1]
            try:
                stack.append(self._step(step, operands, mentions))
            except _Misuse as misuse:
                raise FormulaError(str(misuse), text, step.start, step.end) from None
        if not isinstance(stack[0], Node):
            raise FormulaError("a list can only stand inside curve(x, [[x0, y0], ...])")
        if stack[0].is_number and not math.isfinite(stack[0].value):
            message = (
                "the result is not a finite number. "
                "Look for an overflow, a division by 0, or the log or root of a negative"
            )
            raise FormulaError(message, text, 0, len(text))
        return Formula(text, stack[0], frozenset(mentions))

    def _steps(self, text: str) -> tuple[Instruction, ...]:
        if self._terms > limits.FORMULA_TERMS:
            raise ReportedError("past the limit")
        steps = with_links_whole(parse(text))
        self._terms += len(steps)
        if self._terms > limits.FORMULA_TERMS:
            raise FormulaError(f"the formulas together pass the limit of {limits.FORMULA_TERMS:,} terms")
        return steps

    def param(self, name: str) -> Formula:
        if name not in self._resolved:
            self._resolving.append(name)
            try:
                self._resolved[name] = self.resolve(self.params[name])
            except FormulaError as error:
                self._resolved[name] = error
            finally:
                self._resolving.pop()
        outcome = self._resolved[name]
        if isinstance(outcome, FormulaError):
            raise outcome
        return outcome

    def _step(self, step: Instruction, operands: list[Operand], mentions: set[str]) -> Operand:
        if step.kind == "number":
            return number(read_number(step.text))
        if step.kind == "name":
            mentions.update({step.text} & _PROJECT_NAMES.keys())
            self.used.add(step.text)
            return self._look_up(step.text, mentions)
        if step.kind == "list":
            return operands
        if step.kind == "link":
            return self._link(step.text)
        return (
            self._call(step.text.lower(), operands)
            if step.kind == "call"
            else _operate(step.text, _nodes(operands))
        )

    def _link(self, name: str) -> Node:
        if not self.assets:
            raise _Misuse("this reads an asset, and there are none. Write the project under assets")
        if (asset := name.partition(":")[2]) not in self.assets:
            raise _Misuse(f"unknown asset '{asset}'. {suggestion(asset, sorted(self.assets))}")
        return variable(name)

    def _look_up(self, name: str, mentions: set[str]) -> Node:
        if name in self.factors or name in self.choices or name in self.stocks:
            return variable(name)
        if name in self.series:
            return tree.series_mean(name, variable(tree.T), variable(tree.T))
        if name in self._resolving:
            cycle, self._has_met_a_cycle = [*self._resolving[self._resolving.index(name) :], name], True
            if dispatches := [each for each in cycle if each in self.dispatches]:
                raise _Misuse(f"the dispatch {dispatches[0]} reads its own margin: {' -> '.join(cycle)}")
            raise _Misuse(
                f"params refer to each other in a cycle: {' -> '.join(cycle)}. Give one of them a value"
            )
        if name in self.dispatches and name not in self.params:
            return self._dispatch(name, mentions)
        if name in self.params:
            if len(self._resolving) > limits.PARAM_DEPTH:
                raise _Misuse(f"params are chained past the limit of {limits.PARAM_DEPTH} levels")
            try:
                formula = self.param(name)
            except FormulaError as error:
                raise ReportedError(error.message) from None
            mentions |= formula.mentions
            return formula.node
        own = {"t": variable(tree.T), "pi": number(math.pi)}
        own |= _PROJECT_NAMES | _OPERATING_NAMES if self.has_project else {}
        own |= {"amount": variable(tree.AMOUNT)} if self.has_amounts else {}
        if name in own:
            return own[name]
        if name in _PROJECT_NAMES:
            raise _Misuse(f"'{name}' is not defined. Add a project, or define {name} in params")
        self._unknown_names += 1
        if (
            self._unknown_names > limits.FAULTS
        ):  # Finding a suggestion reads every name, so it is skipped where that would take minutes.
            raise _Misuse(f"unknown name '{name}'")
        known = [
            *self.params,
            *sorted(self.factors),
            *sorted(self.choices),
            *sorted(self.series | self.stocks),
            *self.dispatches,
            *own,
        ]
        raise _Misuse(f"unknown name '{name}'. {suggestion(name, known)}")

    def _dispatch(self, name: str, mentions: set[str]) -> Node:
        section = self.dispatches[name]
        self._resolving.append(name)
        try:
            written = {term: text for term in TERMS if (text := _entry(section, term)) is not None}
            formulas = {term: self.resolve(text) for term, text in written.items()}
        except FormulaError as error:
            # A fault is reported at the dispatch's own key. A cycle would be passed on for ever.
            raise _Misuse(error.message) if self._has_met_a_cycle else ReportedError(error.message) from None
        finally:
            self._resolving.pop()
        mentions.update(*(formula.mentions for formula in formulas.values()))
        window = str(_entry(section, "window") or "year").strip().lower()
        return dispatch_node(name, window, {term: formula.node for term, formula in formulas.items()})

    def _call(self, name: str, operands: list[Operand]) -> Node:
        if name in LINKS:
            raise _Misuse(f"{name} takes the name of one asset")
        if name not in ARITY:
            advice = {"ln": "The natural logarithm is log.", "if": "Write where(test, a, b)."}.get(name)
            raise _Misuse(f"unknown function '{name}'. {advice or suggestion(name, [*ARITY, *LINKS])}")
        if len(operands) < 2 if ARITY[name] < 0 else len(operands) != ARITY[name]:
            wanted = {-1: "2 or more arguments", 1: "1 argument"}.get(ARITY[name], f"{ARITY[name]} arguments")
            advice = ". It averages over time; for two amounts write (a + b) / 2" * (name == "mean")
            raise _Misuse(f"{name} takes {wanted}, not {len(operands)}{advice}")
        if name == "curve":
            return apply("curve", *_nodes(operands[:1]), *_curve_points(operands[1]))
        args = _nodes(operands)
        if name == "at_start":
            if any(read.startswith(tree.RUNNING) for read in args[0].variables):
                raise _Misuse("running() is a share of a period, so it has no value at the start")
            if self.dispatches and dispatches_in(args[0]):
                raise _Misuse("a dispatch is an operating year's margin, so it has no value at the start")
            return tree.as_at_start(args[0], self.factors)
        if name == "mean":
            return tree.period_mean(args[0])
        if name == "average":
            if args[0].name not in self.factors:
                raise _Misuse("average takes the name of a factor. For a period's mean, write mean(...)")
            return variable(tree.AVERAGE + args[0].name)
        return apply(name, *args)


@lru_cache(maxsize=1024)
def with_links_whole(steps: tuple[Instruction, ...]) -> tuple[Instruction, ...]:
    """Return the steps with each `built(x)` and `running(x)` as one step, which holds its variable's name.

    An asset may share its name with a param or a factor, so that name must not be looked up by itself.
    """
    joined: list[Instruction] = []
    for step in steps:
        prefix = LINKS.get(step.text.lower()) if step.kind == "call" and step.arity == 1 else None
        if prefix and joined[-1].kind == "name":
            joined[-1] = joined[-1]._replace(kind="link", text=prefix + joined[-1].text)
        else:
            joined.append(step)
    return tuple(joined)


@lru_cache(maxsize=1024)
def _literal(text: str, digits: str) -> Formula | None:
    """Return a plain number as a formula.

    Most fields are plain numbers, and a sweep reads the same ones for every case, so they are cached.
    """
    value = read_number(digits)
    return Formula(text, number(value)) if math.isfinite(value) else None


def _entry(section: object, path: str) -> object:
    for key in path.split("."):
        section = section.get(key) if isinstance(section, Mapping) else None
    return section


class _Misuse(Exception):
    """A fault at the step being resolved."""


def _nodes(operands: Iterable[Operand]) -> list[Node]:
    nodes = list(operands)
    if not all(isinstance(node, Node) for node in nodes):
        raise _Misuse("a list can only stand inside curve(x, [[x0, y0], ...])")
    return [node for node in nodes if isinstance(node, Node)]


def _operate(sign: str, args: list[Node]) -> Node:
    if sign == "not":
        return apply("==", args[0], 0)
    if sign == "and":
        return apply("where", args[0], apply("!=", args[1], 0), 0)
    if sign == "or":
        return apply("where", args[0], 1, apply("!=", args[1], 0))
    if len(args) == 1:
        return -args[0] if sign == "-" else args[0]
    return apply(sign, *args)


def _curve_points(points: Operand) -> list[Node]:
    pairs = [_nodes(pair) for pair in points if isinstance(pair, list)] if isinstance(points, list) else []
    if not isinstance(points, list) or not pairs or [len(pair) for pair in pairs] != [2] * len(points):
        raise _Misuse("curve takes its points as [[x0, y0], [x1, y1], ...]")
    if not all(x.is_number for x, _ in pairs) or any(a[0].value >= b[0].value for a, b in pairwise(pairs)):
        raise _Misuse("a curve's x values must be constants that rise from each point to the next")
    return [node for pair in pairs for node in pair]
