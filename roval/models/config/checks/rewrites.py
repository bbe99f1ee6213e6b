"""Default rules in `decisions` that are often not what was meant, each with the keys that say otherwise."""

import re
from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Any, NamedTuple

from roval.models.config.schema import Config
from roval.models.config.sections.decisions import ActionConfig, Decisions
from roval.models.formula import tree

_MOST_PAIRS = 20


class Rewrite(NamedTuple):
    """Another reading of a config.

    `rule` is how it is read now, `otherwise` is the other reading, and `remedy` says what to write for that.
    """

    key: str
    rule: str
    otherwise: str
    remedy: str
    overrides: Mapping[str, Any]


def likely_rewrites(config: Config, content: Mapping[str, Any]) -> Iterator[Rewrite]:
    """Yield the other readings that may have been meant.

    `content` is the config as written, from which states are copied.
    """
    if decisions := config.decisions:
        yield from _endless_retries(decisions, content["decisions"])
        yield from _one_action_a_date(config, decisions)
        yield from _untaxed_states(config, decisions)


def _unused(name: str, taken: Mapping[str, Any]) -> str:
    return _unused(f"{name}_", taken) if name in taken else name


def _bracketed(text: str) -> str:
    return text if re.fullmatch(r"[\w.%]+", text) else f"({text})"


def _endless_retries(decisions: Decisions, written: Mapping[str, Any]) -> Iterator[Rewrite]:
    """Yield a rewrite for each action that may fail and be tried again.

    In it, a failure keeps the state's cash and its other actions, but bars another try.
    """
    for name, action in decisions.actions.items():
        sources = [state for state in decisions.sources(name) if state != action.to]
        if (
            action.success.node is tree.ONE
            or action.on_failure is not None
            or action.to is None
            or not sources
        ):
            continue
        key, failed = f"decisions.actions.{name}", _unused("failed", decisions.states)
        overrides = {
            "decisions.states": {**written["states"], failed: written["states"][sources[0]] or {}},
            f"{key}.from": decisions.sources(name),
            f"{key}.on_failure": failed,
        }
        for other in decisions.actions.keys() - {name}:
            if sources[0] in decisions.sources(other):
                overrides[f"decisions.actions.{other}.from"] = [*decisions.sources(other), failed]
        yield Rewrite(
            f"{key}.success",
            "after a failure this may be tried again on every later date, at the same chance",
            "with one try",
            f"For that, add a state `{failed}` and write `on_failure: {failed}`. "
            f"If more tries are meant, write `on_failure: {sources[0]}`",
            overrides,
        )


def _is_plain(action: ActionConfig) -> bool:
    return action.success.node is tree.ONE and not (
        action.amount or action.duration or action.forced or action.depreciation
    )


def _terms(action: ActionConfig) -> tuple[object, ...]:
    return action.payoff.node, action.cost.node, frozenset(action.changes)


def _independent_pairs(decisions: Decisions) -> Iterator[tuple[str, str, str, str]]:
    """Yield a state, two actions that may be taken from it in either order, and the state after both."""
    plain = {name: action for name, action in decisions.actions.items() if _is_plain(action)}
    open_in = {state: [x for x in plain if state in decisions.sources(x)] for state in decisions.all_states}

    def ends(state: str, first: str, second: str) -> set[str]:
        middle = plain[first].to or state
        return {plain[x].to or middle for x in open_in[middle] if _terms(plain[x]) == _terms(plain[second])}

    def has_own_effect(state: str, one: str, other: str) -> bool:
        leaves = plain[one].to not in (None, state, plain[other].to)
        return leaves or bool(plain[one].changes.keys() - plain[other].changes.keys())

    for state, names in open_in.items():
        for a, b in combinations(names, 2):
            if has_own_effect(state, a, b) and has_own_effect(state, b, a):
                common = ends(state, a, b) & ends(state, b, a) - {plain[a].to, plain[b].to}
                yield from ((state, a, b, end) for end in sorted(common)[:1])


def _one_action_a_date(config: Config, decisions: Decisions) -> Iterator[Rewrite]:
    """Yield a rewrite that offers each pair of independent actions as one more action, which does both."""
    joint: dict[str, Any] = {}
    for state, a, b, end in _independent_pairs(decisions) if config.period and not config.choices else ():
        pair = [decisions.actions[a], decisions.actions[b]]
        earliest = max(each.earliest for each in pair)
        latest = min(config.years if each.latest is None else each.latest for each in pair)
        if earliest > latest:
            continue
        action: dict[str, Any] = {"from": state, "to": end} if decisions.states else {}
        action |= {"earliest": earliest, "latest": latest}
        for field, sign in (("payoff", " + "), ("cost", " + "), ("when", " and ")):
            if texts := [f"({x.text})" for each in pair if (x := getattr(each, field))]:
                action[field] = sign.join(texts)
        action["changes"] = {
            stock: " + ".join(f"({each.changes[stock].text})" for each in pair if stock in each.changes)
            for stock in decisions.stocks
            if any(stock in each.changes for each in pair)
        }
        joint[_unused(f"{a}_and_{b}", decisions.actions | joint)] = action
        if len(joint) == _MOST_PAIRS:
            break
    if joint:
        yield Rewrite(
            "decisions.actions",
            "only one action is taken on a date, even where two do not exclude each other",
            "if two may be taken together",
            "If they build separate plants, write those under `assets`, any number of which may act on a "
            f"date. Otherwise add an action such as `{next(iter(joint))}`, with the amounts and "
            "changes of both",
            {f"decisions.actions.{name}": action for name, action in joint.items()},
        )


def _untaxed_states(config: Config, decisions: Decisions) -> Iterator[Rewrite]:
    if not (config.project and config.project.tax) or config.project.tax.rate.node is tree.ZERO:
        return
    rate = config.project.tax.rate.text
    # A cash flow that names the rate, or a tax, is taken to be after tax already.
    taxed = {
        f"decisions.states.{name}.cashflow": f"{_bracketed(state.cashflow.text)} * (1 - {_bracketed(rate)})"
        for name, state in decisions.states.items()
        if state.cashflow.node is not tree.ZERO
        and not any(word in state.cashflow.text.lower() for word in ("tax", rate.lower()))
    }
    for key, text in list(taxed.items())[:1]:
        yield Rewrite(
            key,
            "is not taxed, as project.tax applies only to the project's own lines and its depreciation",
            "with the states' cash taxed at that rate",
            f"For that, write `cashflow: {text}`, or move it to project.revenues. Or replace project by a "
            "top-level `tax`, which taxes every amount, and give the action a `cost` and its `depreciation`",
            taxed,
        )
