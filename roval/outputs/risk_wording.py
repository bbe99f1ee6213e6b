"""A project's risk in words."""

from roval.outputs.asset_wording import named
from roval.outputs.numbers import chance
from roval.valuation.risk import Outcomes, Risk


def sides(risk: Risk) -> dict[str, Outcomes]:
    """Return the outcomes without flexibility and with it, by label, where the plan has each."""
    plan = risk.case.plan
    both = {"No flexibility": risk.committed} if risk.committed else {}
    return both | ({"With flexibility": risk.flexible} if plan.has_own_states or plan.options else {})


def lump_sum_caveat(*outcomes: Outcomes) -> str:
    """The clause that ends a sentence about these outcomes' chance of a loss, if a formula may hide risk."""
    keys = list(dict.fromkeys(key for each in outcomes for key in each.lump_sums))
    if not keys:
        return ""
    named = " and ".join(keys) if len(keys) < 3 else f"{keys[0]} and {len(keys) - 1} other formulas"
    verb = "stand" if len(keys) > 1 else "stands"
    return f", leaving out the risk of any later cash flows that {named} {verb} for"


def risk_sentence(risk: Risk) -> str:
    after = chance(risk.flexible.chance_of_loss, 0)
    # A formula that is paid today has no spread, so there is nothing to set the policy's against.
    is_fixed = risk.committed and not risk.committed.error and not risk.case.plan.assets
    if not risk.committed or is_fixed or len(sides(risk)) == 1:
        return f"The chance of a loss is {after}{lump_sum_caveat(risk.flexible)}."
    caveat = lump_sum_caveat(risk.flexible, risk.committed)
    before, names = chance(risk.committed.chance_of_loss, 0), tuple(risk.case.plan.options)
    if 0 < len(risk.committed_assets) < len(risk.case.plan.members):
        return (
            f"The chance of a loss is {after}, against {before} for the plan with no flexibility, "
            f"which has only {named(list(risk.committed_assets))}{caveat}."
        )
    cause = "Waiting" if names == ("defer",) else "Flexibility"
    if before == after:
        return f"The chance of a loss is {after}, with or without {cause.lower()}{caveat}."
    verb = "cuts" if risk.flexible.chance_of_loss < risk.committed.chance_of_loss else "raises"
    return f"{cause} {verb} the chance of a loss from {before} to {after}{caveat}."
