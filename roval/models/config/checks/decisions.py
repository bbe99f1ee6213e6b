"""Faults between the parts of `decisions`."""

from roval.models.config.schema import Config
from roval.models.config.source import Found
from roval.models.config.traversal import formulas
from roval.models.formula import tree
from roval.spelling import suggestion

_OTHER_NAMES = ("factors", "series", "choices", "params")


def check_decisions(config: Config) -> Found:
    if not (decisions := config.decisions):
        return
    if not decisions.states and not decisions.actions:
        yield "decisions", "needs states or actions"
    if decisions.start is None and len(decisions.states) > 1:
        yield "decisions.start", f"is missing. Say which is today's state: {', '.join(decisions.states)}"
    for name, action in decisions.actions.items():
        if action.on_failure is not None and action.on_failure not in decisions.states:
            advice = suggestion(action.on_failure, decisions.states)
            yield f"decisions.actions.{name}.on_failure", f"unknown state '{action.on_failure}'. {advice}"
    taken = {name: section for section in _OTHER_NAMES for name in getattr(config, section)}
    for name in decisions.stocks.keys() & taken.keys():
        yield f"decisions.stocks.{name}", f"'{name}' is already in {taken[name]}. Rename one of them"
    taken |= dict.fromkeys(decisions.stocks, "decisions.stocks")
    with_amount = tuple(f"decisions.actions.{name}." for name, x in decisions.actions.items() if x.amount)
    for key in with_amount:
        if "amount" in taken:
            yield f"{key}amount", f"'amount' could mean this or the one in {taken['amount']}. Rename that one"
        elif not decisions.stocks:
            yield (f"{key}amount", "needs a stock to change. For a one-off quantity, use choices")
    for key, formula in formulas(config):
        if tree.AMOUNT in formula.node.variables and not key.startswith(with_amount):
            yield key, "reads amount, which only an action with `amount: {max: ...}` has"
        elif key == "params.npv" and (read := sorted(formula.node.variables & decisions.stocks.keys())):
            yield key, f"cannot read the stock {read[0]}: it is the plan with no decisions. Rename this param"


def check_tax(config: Config) -> Found:
    """Check that a top-level `tax` has `decisions` to tax, and that each depreciation has a tax to lower."""
    if not (tax := config.tax):
        for name, action in config.decisions.actions.items() if config.decisions else ():
            if action.depreciation:
                yield f"decisions.actions.{name}.depreciation", "needs a top-level tax to be deducted from"
    elif config.project:
        yield "tax", "cannot stand beside project. Move it to project.tax, or write the project as decisions"
    elif not config.decisions:
        yield "tax", "needs decisions, whose amounts it taxes. Without them, write npv after tax"
    elif any(node.op in ("mean", "period_mean") for node in tree.walk(tax.rate.node)):
        yield "tax.rate", "cannot read a series or a mean. Write it in t, as in where(t <= 5, 25%, 30%)"


def idle_stocks(config: Config) -> Found:
    """Warn of stocks and amounts that change nothing, as an action without `changes` has no limit."""
    if not (decisions := config.decisions):
        return
    changed = {name for state in decisions.states.values() for name in state.changes}
    changed |= {name for action in decisions.actions.values() for name in action.changes}
    for name in decisions.stocks:
        if name not in changed:
            yield f"decisions.stocks.{name}", "no action or state changes it, so its limits limit nothing"
    for name, action in decisions.actions.items():
        if action.on_failure is not None and action.success.node is tree.ONE:
            yield (
                f"decisions.actions.{name}.on_failure",
                "is never reached, as the action has no `success` below 1",
            )
        if action.amount and not any(tree.AMOUNT in x.node.variables for x in action.changes.values()):
            yield f"decisions.actions.{name}.amount", "changes no stock. Did you leave it out of `changes`?"
