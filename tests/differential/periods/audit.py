"""Leap years, ties, fine series and failures on many seeds: python -m tests.differential.periods.audit."""

import argparse
import shutil
import sys
from collections import defaultdict
from pathlib import Path

import roval

from ..audit import passes, share
from ..comparison import HARD, ROUNDING, Miss, Verdict
from . import reference
from .generator import generate, kind_of

NEW_KEYS = ("'every'", "mean(", "on_failure")


def run(seed, folder):
    config = generate(seed, folder)
    try:
        result = roval.value(folder / "config.yaml")
    except roval.RovalError as error:
        return Verdict(misses=[Miss("refusal", str(error))])
    verdict = Verdict(result.engine, within=True)
    for name, (right, own) in reference.value(config, folder).items():
        found, error, rounding = getattr(result, name), result.error + own, ROUNDING * (10 + abs(right))
        verdict.within &= bool(abs(found - right) <= error + rounding)
        detail = f"{found:.10g} ± {result.error:.2g}, not {right:.10g} ± {own:.2g}"
        verdict.check(name, abs(found - right) <= HARD * error + rounding, detail)
    return verdict


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=500)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--released", action="store_true", help="only seeds that release 0.1.0 can read")
    parser.add_argument("--out", type=Path, default=Path("outputs/audit/periods"), help="for misses")
    arguments, kinds = parser.parse_args(), defaultdict(list)
    for seed in range(arguments.first, arguments.first + arguments.count):
        folder, kind = arguments.out / str(seed), kind_of(seed).__name__
        if arguments.released and any(key in str(generate(seed, folder)) for key in NEW_KEYS):
            shutil.rmtree(folder)
            continue
        verdict = run(seed, folder)
        kinds[kind].append(verdict)
        for miss in verdict.misses:
            print(f"{folder}, {kind}, {miss.result}: {miss.detail}", flush=True)
        if verdict.within:
            shutil.rmtree(folder)
    verdicts = [verdict for group in kinds.values() for verdict in group]
    for kind, group in (kinds | {"all": verdicts}).items():
        missed = sum(bool(verdict.misses) for verdict in group)
        print(f"{kind}: {len(group)} configs, {missed} missed, {share(group, 'within'):.1%} within error")
    return 0 if passes(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
