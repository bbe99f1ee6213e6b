"""The states and actions that lead through a plan's stages to its investment.

Which of them are open, and which are forced, depends on the options on offer. So an option's worth is found
by laying the route out again without it.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

from roval.models.plan.actions import INVEST, Action, Forced, Opening, StateTerms
from roval.models.plan.plan import Plan

WAITING, _INVESTED, _STOPPED = "waiting", "invested", "stopped"


def with_options(plan: Plan, options: Collection[str], stages: Sequence[Action] | None = None) -> Plan:
    """Return the plan with only these of its options, and with other `stages` if they are given."""
    if plan.has_own_states:
        return plan
    kept = [
        x for x in (plan.stages if stages is None else stages) if "stages" in options or not x.is_optional
    ]
    offered = tuple(name for name in plan.options if name in options and (kept or name != "stages"))
    if plan.asset:
        plan = plan.with_asset(actions=tuple(x for x in plan.asset.actions if x.option in offered))
    return routed(replace(plan, options=offered, stages=tuple(kept)))


def without_flexibility(plan: Plan) -> Plan:
    """Return the plan that passes the required stages without a pause, and invests as early as allowed."""
    return with_options(replace(plan, has_own_states=False, start=WAITING, states={}, stocks={}), ())


def first_steps(plan: Plan) -> list[str]:
    """Return the actions that can begin a plan: any optional stages at the front, and the step after them."""
    stages = plan.stages
    required = next((index for index, stage in enumerate(stages) if not stage.is_optional), len(stages))
    return [*(stage.name for stage in stages), INVEST][: required + 1]


def routed(plan: Plan) -> Plan:
    """Fill in the plan's states and actions from its stages, its investment and its options."""
    may_pause = "stages" in plan.options
    # Without `defer` something must begin today, unless only optional stages precede a later investment.
    must_begin = not plan.may_defer and bool(plan.required_stages or not plan.investment.earliest)
    ready = [WAITING]  # the states from which the next step may be taken. Skipping a stage makes several.
    may_return, actions = False, []

    def openings(is_first_step_forced: bool) -> tuple[Opening, ...]:
        first = Forced.ON_FIRST_DATE if is_first_step_forced else Forced.NEVER
        return tuple(
            Opening(state, first, is_first_date_only=not (plan.may_defer or may_return))
            if state == WAITING
            else Opening(state, Forced.NEVER if may_pause else Forced.ALWAYS)
            for state in ready
        )

    for index, stage in enumerate(plan.stages):
        may_return |= WAITING in ready and stage.may_retry
        later = [each.duration for each in plan.stages[index + 1 :] if not each.is_optional]
        retries, passed = stage.may_retry and may_pause, f"after {stage.name}"
        actions.append(
            replace(
                stage,
                openings=openings(must_begin),
                must_fit=(stage.duration, *later),
                to=passed,
                on_failure=None if retries else _STOPPED,
                fails_late=retries,
                is_chained=True,
            )
        )
        ready = [*ready, passed] if stage.is_optional else [passed]
    # An asset with operating options goes on in its own modes, and so needs no state here.
    invested = None if plan.operating else _INVESTED
    actions.append(replace(plan.investment, openings=openings(not plan.may_defer), latest=None, to=invested))
    # A chained action must lead to a later state, so they are listed in the order of the route.
    later_states = [*(action.to for action in actions if action.to), _STOPPED]
    states = {WAITING: plan.states.get(WAITING, StateTerms())} | dict.fromkeys(later_states, StateTerms())
    return replace(plan, states=states, actions=tuple(actions))
