"""Compare roval with the reference on many seeds: python -m tests.differential.audit --count 2000."""

import argparse
import multiprocessing
import os
import sys
import time
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import yaml

from . import trial
from .comparison import Miss, Verdict
from .generator import generate, has_terms, has_unknowns

REQUIRED_SHARE = 0.95


def attempt(folder, seed):
    try:
        return trial.run(seed, folder)
    except Exception:
        return Verdict(misses=[Miss("crash", traceback.format_exc(limit=-3))])


def run_all(seeds, workers, folder):
    # Workers read these as they start. More threads than one each would only compete.
    os.environ.update(NUMBA_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
        yield from zip(seeds, pool.map(partial(attempt, folder), seeds), strict=True)


def record(seed, verdict, folder):
    """Print the misses, and write them above their config, which `roval value` can read."""
    path = folder / f"{seed}.yaml"
    path.unlink(missing_ok=True)
    lines = [
        f"seed {seed}, {verdict.engine}, {miss.result}: {miss.detail} ({miss.reason or 'UNEXPLAINED'})"
        for miss in verdict.misses
    ]
    if verdict.unexplained:
        print(*lines, sep="\n", flush=True)
    if verdict.within is False:
        lines.append(f"seed {seed}, {verdict.engine}: the value is not within error")
    if lines:
        folder.mkdir(parents=True, exist_ok=True)
        heading = "".join(f"# {line}\n" for line in "\n".join(lines).splitlines())
        body = yaml.safe_dump(generate(seed), sort_keys=False, default_flow_style=None)
        path.write_text(heading + body, encoding="utf-8")


def share(verdicts, quality):
    known = [getattr(verdict, quality) for verdict in verdicts if getattr(verdict, quality) is not None]
    return sum(known) / len(known) if known else float("nan")


def passes(verdicts):
    return (
        not any(verdict.unexplained for verdict in verdicts) and share(verdicts, "within") >= REQUIRED_SHARE
    )


def summary(verdicts):
    def tally(title, items):
        counts = Counter(items).most_common()
        return f"{title}: " + ("; ".join(f"{name} {count}" for name, count in counts) or "none")

    valued = [verdict for verdict in verdicts if verdict.engine]
    groups = {
        name: [each for each in valued if each.engine == name] for name in sorted({v.engine for v in valued})
    }
    yield f"{'engine':12}{'values':>8}{'within error':>14}{'within 1x':>11}{'reference sharper':>19}"
    for name, group in (groups | {"all": valued}).items():
        within, strictly, sharp = (share(group, each) for each in ("within", "strictly_within", "sharp"))
        yield f"{name:12}{len(group):8}{within:14.1%}{strictly:11.1%}{sharp:19.1%}"
    yield "Within error: `error`, or 1.96 times it on a simulation, plus the reference's own."
    yield tally("Decisions", (verdict.decision for verdict in valued))
    yield tally("Compared", (name for verdict in verdicts for name in verdict.compared))
    yield tally("Explained", (miss.reason for verdict in verdicts for miss in verdict.misses if miss.reason))
    yield tally("Unexplained", (miss.result for verdict in verdicts for miss in verdict.unexplained))


def audit_family(description, run, count, show=None):
    """Run the command line of one family's audit, and return its exit status."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--count", type=int, default=count)
    parser.add_argument("--first", type=int, default=0)
    if show:
        parser.add_argument(
            "--show", type=int, metavar="SEED", help="print one config and its answer, and stop"
        )
    arguments, verdicts = parser.parse_args(), []
    if show and arguments.show is not None:
        show(arguments.show)
        return 0
    for seed in range(arguments.first, arguments.first + arguments.count):
        verdicts.append(run(seed))
        for miss in verdicts[-1].misses:
            print(f"seed {seed}, {miss.result}: {miss.detail}", flush=True)
    missed = sum(bool(verdict.misses) for verdict in verdicts)
    print(f"{len(verdicts)} configs, {missed} missed, {share(verdicts, 'within'):.1%} within error")
    return 0 if passes(verdicts) else 1


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--seeds", type=lambda text: [int(each) for each in text.split(",")], help="17,42")
    parser.add_argument(
        "--terms", action="store_true", help="only the seeds with curves, `when` and the like"
    )
    parser.add_argument("--unknowns", action="store_true", help="only those with jumps, quantities and so on")
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument("--out", type=Path, default=Path("outputs/audit"), help="for misses and answers")
    arguments = parser.parse_args()
    seeds = arguments.seeds or range(arguments.first, arguments.first + arguments.count)
    seeds = [seed for seed in seeds if has_terms(seed) or not arguments.terms]
    seeds = [seed for seed in seeds if has_unknowns(seed) or not arguments.unknowns]
    began, verdicts = time.monotonic(), []
    for seed, verdict in run_all(seeds, arguments.workers, arguments.out / "answers"):
        record(seed, verdict, arguments.out / "misses")
        verdicts.append(verdict)
    print(*summary(verdicts), sep="\n")
    print(f"{len(verdicts)} configs in {time.monotonic() - began:.0f} s. Misses: {arguments.out / 'misses'}")
    return 0 if passes(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
