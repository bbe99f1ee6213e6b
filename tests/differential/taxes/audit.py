"""Options' tax terms and taxed decisions on many seeds: python -m tests.differential.taxes.audit."""

import math
import random
import sys

import roval

from ..audit import audit_family
from ..comparison import HARD, Miss, Verdict
from . import option_terms, taxed_decisions

FAMILIES = (option_terms, taxed_decisions)
# A declining balance is deducted whole once a millionth of it is left.
ROUNDING = 1e-6
LIVES = 4000


def generate(seed):
    family = FAMILIES[seed % len(FAMILIES)]
    return family, family.generate(random.Random(seed))


def run(seed):
    family, config = generate(seed)
    try:
        result = roval.value(config)
    except roval.RovalError as error:
        return Verdict(misses=[Miss("refusal", str(error))])
    right, lives = family.value(config), result.risk_over(LIVES).flexible
    gap, rounding = abs(result.option_value - right), ROUNDING * (10 + abs(right))
    verdict = Verdict(result.engine, within=gap <= result.error + rounding)
    detail = f"{result.option_value:.10g} ± {result.error:.2g}, not {right:.10g}"
    verdict.check("option_value", gap <= HARD * result.error + rounding, detail)
    allowed = HARD * math.hypot(lives.error, result.error) + rounding
    detail = f"{lives.mean:.6g} ± {lives.error:.2g}, not {right:.6g}"
    verdict.check("lives", abs(lives.mean - right) <= allowed, detail)
    return verdict


if __name__ == "__main__":
    sys.exit(audit_family(__doc__, run, 500))
