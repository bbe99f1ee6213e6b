"""Warnings where a config imitates something that has a key of its own, and so gets it wrong."""

import re
from collections.abc import Collection
from itertools import permutations

from roval.models.config.processes.diffusions import DiffusionConfig, LogOuConfig
from roval.models.config.schema import Config
from roval.models.config.source import Found
from roval.models.config.traversal import formulas
from roval.models.formula import tree

_CREDIT = r"itc|ptc|tax credits?|(investment|production) credits?|45[a-z]|48e"
_DEBT = r"interest|debt|loans?|principal|repayments?|financing|mortgage"
_CLOSURE = r"abex|aro|decom\w*|closure|abandonment|dismantl\w*|plugging|restoration"
_DEPRECIATION = r"depreciation|macrs|amorti[sz]ation"
_IN_STEP = ("*", "+", "-", "min", "max")


def imitated_keys(config: Config) -> Found:
    yield from _labels(config)
    yield from _shocks_off_their_curves(config)
    yield from _curves_counted_twice(config)
    yield from _single_years_of_a_flow(config)
    yield from _amounts_in_tax(config)
    yield from _numbers_as_conditions(config)


def _says(label: str, pattern: str) -> bool:
    words = re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z])", " ", label).lower()
    return bool(re.search(rf"\b({pattern})\b", words))


def _labels(config: Config) -> Found:
    project = config.project
    for side in ("revenues", "costs") if project else ():
        assert project
        for label in getattr(project, side):
            key = f"project.{side}.{label}"
            if _says(label, _CREDIT) and project.tax:
                yield key, "looks like a tax credit, but is taxed here. Move it to project.tax.credits"
            elif _says(label, _DEBT) and not _says(label, r"working|income|earned|royalty|carried"):
                yield (
                    key,
                    "looks like debt. Here it changes the project's NPV, "
                    "which the discount rate already pays "
                    "for, and gives a wrong IRR. Describe the loan in financing.debt",
                )
            elif side == "costs" and _says(label, _DEPRECIATION):
                yield key, "looks like depreciation, but is paid in cash here. Use project.tax.depreciation"
            elif side == "costs" and _says(label, _CLOSURE) and config.options.operating:
                yield (
                    key,
                    "looks like a cost of closing, but a plant that is mothballed or abandoned never pays "
                    "its "
                    "costs. Use project.closure_cost, which is owed however it ends",
                )


def _shocks_off_their_curves(config: Config) -> Found:
    """Warn of a reverting shock around 1 that multiplies a curve.

    Its median is 1, so its mean lies above the curve.
    """
    for name, factor in config.factors.items():
        if (
            not isinstance(factor, LogOuConfig)
            or not factor.mean == factor.initial == 1
            or not factor.volatility
        ):
            continue
        products = [node for node in tree.walk(*(x.node for _, x in formulas(config))) if node.op == "*"]
        if any(tree.variable(name) in node.args for node in products):
            yield (
                f"factors.{name}",
                "is a shock whose median is 1, so its mean is higher, "
                "and a curve times it sits above that curve. "
                "Make the price itself the factor, with expected: the curve",
            )


def _multipliers(root: tree.Node, among: Collection[tree.Node]) -> dict[tree.Node, set[tree.Node]]:
    """Return, for each node, those of `among` to which it, or some term of it, is proportional."""
    found: dict[tree.Node, set[tree.Node]] = {}
    for node in tree.walk(root):
        parts = node.args[1:] if node.op == "where" else node.args if node.op in _IN_STEP else ()
        if node.op == "/" and not found[node.args[1]]:  # A price divided by its curve is a true shock.
            parts = node.args[:1]
        found[node] = {node} if node in among else set().union(*(found[part] for part in parts))
    return found


def _curves_counted_twice(config: Config) -> Found:
    """Warn where a factor with `expected` multiplies its own curve.

    It is the price itself, and not a shock.
    """
    for name, factor in config.factors.items():
        if not isinstance(factor, DiffusionConfig) or not factor.expected or factor.expected.node.is_number:
            continue
        whole, price = factor.expected.node, {tree.variable(name), tree.variable(tree.AT_START + name)}
        series = [node for node in tree.walk(whole) if node.op == "mean"]
        curves = {whole} | _multipliers(whole, series)[whole]
        for key, formula in formulas(config):
            found = _multipliers(formula.node, price | curves)
            pairs = (pair for node in found if node.op == "*" for pair in permutations(node.args))
            if any(found[one] & price and found[other] & curves for one, other in pairs):
                yield (
                    key,
                    f"multiplies {name} by its own curve, which then counts twice. With expected: "
                    f"{factor.expected.text}, {name} is already the price, so write {name} alone",
                )


def _amounts_in_tax(config: Config) -> Found:
    tax = config.project.tax if config.project else None
    if not tax:
        return
    amounts = {f"credits.{label}": credit for label, credit in tax.credits.items()}
    if tax.depreciation and tax.depreciation.base:
        amounts["depreciation.base"] = tax.depreciation.base
    for key, amount in amounts.items():
        read = amount.node.variables
        if re.fullmatch(r"[\d.]+\s*%", amount.text.strip()) and amount.node.value:
            yield f"project.tax.{key}", f"is an amount of money, not a share. Write {amount.text} * capex"
        elif key.startswith("credits.") and tree.CAPEX in read and read.isdisjoint((tree.AGE, tree.T)):
            yield (
                f"project.tax.{key}",
                "is paid in every year of the life. To have it paid once, multiply it by (age <= 1)",
            )


def _numbers_as_conditions(config: Config) -> Found:
    for key, formula in formulas(config):
        is_condition = key.endswith(".when") and not key.startswith("project.")
        if is_condition and formula.node.is_number and formula.node.value not in (0, 1):
            yield (
                key,
                "is a number, and so always true. Write a test, such as t >= 2 for two years from today",
            )


def _single_years_of_a_flow(config: Config) -> Found:
    if not config.project or config.project.timing != "continuous":
        return
    for key, formula in formulas(config):
        tests = [
            node
            for node in tree.walk(formula.node)
            if node.op == "==" and tree.variable(tree.AGE) in node.args
        ]
        if tests and key.startswith("project.") and key != "project.closure_cost":
            yield (
                key,
                "under timing: continuous, age == a number holds for one instant. "
                "Write ceil(age) for the year",
            )
