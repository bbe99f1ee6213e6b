"""When each quantity becomes known, and the faults in how a config says so."""

import math

from roval.models.config.schema import Config
from roval.models.config.source import Found
from roval.models.config.traversal import formulas
from roval.models.formula import tree
from roval.spelling import suggestion

# These begin the keys of the project's amounts a year.
_AMOUNTS_A_YEAR = (
    "project.revenues.",
    "project.costs.",
    "project.energy",
    "project.tax.credits.",
    "options.mothball.upkeep",
)
_NOT_ALWAYS_DEFINED = ("log", "sqrt", "**", "/")
_OUTCOMES = 25  # This is the fewest outcomes that span the whole range that is valued.


def _investments(config: Config) -> list[str]:
    """Return the names of the actions that invest.

    Under `decisions` they are `invest` and any that starts the project.
    """
    if not config.decisions:
        return ["invest"]
    actions = config.decisions.actions.items()
    return [name for name, action in actions if name == "invest" or tree.PV in action.payoff.node.variables]


def revealed_by(config: Config) -> dict[str, frozenset[str]]:
    """Return the quantities that each stage or action reveals.

    Investing reveals what a skipped stage would have.
    """
    revealed: dict[str, frozenset[str]] = {}
    for name, quantity in config.quantities.items():
        after = quantity.known_after
        steps = [after] if after else []
        if not after or not (config.decisions or after in config.options.operating):
            steps += _investments(config)
        for step in steps if quantity.drawn == "once" else ():
            revealed[step] = revealed.get(step, frozenset()) | {name}
    return revealed


def check_quantities(config: Config) -> Found:
    options = config.options
    steps = [*(stage.name for stage in options.stages), "invest", *options.operating]
    steps = list(config.decisions.actions) if config.decisions else steps
    for name, quantity in config.quantities.items():
        key, after = f"factors.{name}.known_after", quantity.known_after
        if after and after not in steps:
            yield key, f"'{after}' is no stage or action. {suggestion(after, steps)}"
        elif after == "expand" and options.expand and options.expand.build_time:
            yield key, "cannot be an expansion that has a build_time. Write it as an action in decisions"
    yield from _undefined_outcomes(config)
    yearly = {name for name, quantity in config.quantities.items() if quantity.drawn == "yearly"}
    for key, formula in formulas(config) if yearly else ():
        is_yearly = key.startswith(_AMOUNTS_A_YEAR) or (
            key.startswith("decisions.") and key.endswith(".cashflow")
        )
        for variable in sorted(formula.node.variables):
            name = variable.removeprefix(tree.AT_START).removeprefix(tree.AVERAGE)
            if name in yearly and (name != variable or not is_yearly):
                yield key, f"{name} is drawn yearly, so it may stand only, and as it is, in an amount a year"


def _undefined_outcomes(config: Config) -> Found:
    """Report a formula that is undefined at some outcome of a quantity.

    This is checked early, because the quantity is later averaged out of the formula and could no longer be
    named.
    """
    for key, formula in formulas(config) if config.quantities else ():
        partial = [node for node in tree.walk(formula.node) if node.op in _NOT_ALWAYS_DEFINED]
        read = frozenset[str]().union(*(node.args[node.op == "/"].variables for node in partial))
        for name in sorted(read & config.quantities.keys()):
            law = config.quantities[name].distribution()
            for value in sorted(law.outcomes(_OUTCOMES).values.tolist(), key=lambda x: abs(x - law.mean)):
                if _is_undefined(tree.substitute(formula.node, {name: tree.number(value)})):
                    message = (
                        f"is not defined at {name} = {value:.3g}, which {name} can be. Guard it with "
                        f"where(), min() or max(), or bound {name}, as lognormal and triangular do"
                    )
                    yield key, message
                    break


def _is_undefined(root: tree.Node) -> bool:
    """Whether a formula is undefined whatever its other inputs are.

    A `where` is not, as it may avoid the branch.
    """
    undefined: set[tree.Node] = set()
    for node in tree.walk(root):
        if math.isnan(node.value) or (node.op != "where" and not undefined.isdisjoint(node.args)):
            undefined.add(node)
    return root in undefined


def never_known(config: Config) -> Found:
    """Warn of a quantity that no decision ever sees.

    That happens under `decisions` if no action is the investment.
    """
    if config.decisions and len(config.decisions.actions) > 1 and not _investments(config):
        for name, quantity in config.quantities.items():
            if quantity.drawn == "once" and not quantity.known_after:
                yield (
                    f"factors.{name}",
                    "no decision ever sees it. If an action reveals it, name that in known_after",
                )
