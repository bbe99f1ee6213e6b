"""One seed, from its config to a verdict."""

import hashlib
import json
import pickle
from dataclasses import replace
from functools import cache
from pathlib import Path
from unittest.mock import patch

import roval
from roval.models.expectation.period_flow import PeriodFlow
from roval.models.problem.operating import Operations

from . import comparison, reference
from .generator import generate
from .reference.answers import has_barrier, is_continuous
from .reference.quantities import is_quantity
from .unknowns import has_licence

LIVES = 4000  # Unless the config has paths of its own.


@cache
def reference_source():
    return b"".join(path.read_bytes() for path in sorted(Path(reference.__file__).parent.glob("*.py")))


def remembered(folder, question, *arguments):
    """The reference's answer, kept on disk until the config or the reference changes."""
    if folder is None:
        return question(*arguments)
    asked = json.dumps([question.__name__, *arguments]).encode()
    path = folder / hashlib.sha256(asked + reference_source()).hexdigest()
    if path.exists():
        return pickle.loads(path.read_bytes())
    answer = question(*arguments)
    folder.mkdir(parents=True, exist_ok=True)
    # Renamed into place, so that an interrupted run leaves no half of an answer.
    draft = path.with_suffix(".draft")
    draft.write_bytes(pickle.dumps(answer))
    draft.replace(path)
    return answer


def threshold_factor(config, seed):
    """The factor whose trigger is compared. Triggers cost more than values, so every other seed has none."""
    factors = config.get("factors", {})
    names = [name for name, spec in factors.items() if spec["process"] != "event" and not is_quantity(spec)]
    if seed % 2 or not names or is_continuous(config) or not config.get("options", config.get("decisions")):
        return None
    # The reference scans along its last axis, which jumps take, and knows of one first step only.
    if "optional" in str(config) or ("jumps" in str(config) and len(names) > 1):
        return None
    if has_barrier(config) and "binomial" in str(factors):
        return None
    if len(factors) > 1 or "volatility" not in factors[names[0]]:
        # From other levels, the reference follows the past only on a single diffusion.
        project = str(config.get("project"))
        if "at_start" in project or "carry_forward" in project or capex_moves(config):
            return None
    return names[seed // 2 % len(names)]


def capex_moves(config):
    return any(name in str(config.get("project", {}).get("capex")) for name in config["factors"])


def without_short_cuts(config):
    """With no states or periods shared between the dates on which a project may start."""
    with (
        patch.object(Operations, "joins", return_value=None),
        patch.object(PeriodFlow, "_likeness", lambda self, date: (self.flow, self.start, self.period, date)),
    ):
        return roval.value(config)


def compare_lives(verdict, config, result):
    """Among thousands of means, one lies four standard errors off by chance. So a miss is tried again on many
    more lives from another seed, where a bias of the same size would be five times as plain."""
    before = len(verdict.misses)
    comparison.compare_lives(verdict, config, result)
    if misses := verdict.misses[before:]:
        engine = config["engine"] | {
            "paths": 25 * result.risk.paths,
            "seed": result.case.config.engine.seed + 1,
        }
        again = comparison.Verdict()
        comparison.compare_lives(again, config, roval.value(config | {"engine": engine}))
        if not again.misses:
            verdict.misses[before:] = [replace(miss, reason="chance: more lives agree") for miss in misses]


def run(seed, folder=None):
    config = generate(seed)
    try:
        result = roval.value(config | {"engine": {"paths": LIVES} | config["engine"]})
    except roval.RefusedError as error:
        return comparison.refusal(error)
    verdict = comparison.compare(config, result, remembered(folder, reference.value, config))
    compare_lives(verdict, config, result)
    if has_licence(config):
        comparison.compare_short_cuts(verdict, result, without_short_cuts(config))
    factor = threshold_factor(config, seed)
    if factor and (boundary := remembered(folder, reference.boundary, config, factor)):
        comparison.compare_threshold(
            verdict, config, factor, result.thresholds[factor], boundary, result.warnings
        )
        # Two parts of roval at odds is a fault, even if the user is told.
        odds = [
            text for text in result.warnings if "today's decision is" in text or "should be equal" in text
        ]
        verdict.check("cross-checks", not odds, "; ".join(odds))
    return verdict
