"""Faults in how a config's assets stand to each other, to its budget and to its other sections."""

from graphlib import CycleError, TopologicalSorter

from roval.models.config.as_projects import names_read, steps_of, steps_that_reveal
from roval.models.config.schema import Config
from roval.models.config.source import Found
from roval.models.config.traversal import leaves
from roval.models.formula import tree
from roval.models.formula.scope import Formula
from roval.spelling import suggestion


def check_assets(config: Config) -> Found:
    """Yield the faults that must be mended before each asset can be checked as a project."""
    if not config.assets:
        if config.budget:
            yield "budget", "limits the capex of assets, and there are none. Write the project under assets"
        return
    first = next(iter(config.assets))
    if config.project:
        yield "assets", "cannot stand beside project. Move the project under assets, with a name of its own"
    for section in ("options",) * bool(config.options.names) + ("financing",) * bool(config.financing):
        yield section, f"belongs to one asset. Move it under that, as in assets.{first}.{section}"
    if config.decisions and (len(config.assets) > 1 or config.budget or config.tax):
        message = "cannot be combined with several assets, their budget or their top-level tax"
        yield "decisions", f"{message}. Give each asset its own options"
    yield from _taxes(config)
    yield from _links(config)
    yield from _budget(config)
    yield from _shared_choices(config)
    yield from _revealed_quantities(config)


def doubtful_links(config: Config) -> Found:
    """Warn of links that do less, or more, than they are likely meant to."""
    for name, asset in config.assets.items():
        if asset.replaces and asset.starts_today and asset.capex.node is tree.ZERO:
            yield (
                f"assets.{name}.replaces",
                f"{name} has no capex and no defer, so it counts as already owned, and closes "
                f"{asset.replaces[0]} as soon as it runs. If it is still to be decided, give it both",
            )
        for other in (x for x in asset.after if tree.RUNNING + x not in names_read(asset)):
            # An asset with no revenues of its own, such as a cable, is there to serve those that follow it.
            first = config.assets[other]
            may_stop = first.options.abandon or first.options.mothball
            if not first.revenues and (may_stop or (first.build_time.node - asset.build_time.node).value > 0):
                yield (
                    f"assets.{name}.after",
                    f"orders only the investments, so {name} also earns while {other} does not run. "
                    f"If it cannot, multiply its revenues by running({other})",
                )


def _taxes(config: Config) -> Found:
    if config.tax and any(node.op in ("mean", "period_mean") for node in tree.walk(config.tax.rate.node)):
        yield "tax.rate", "cannot read a series or a mean. Write it in t, as in where(t <= 5, 25%, 30%)"
    for name, asset in config.assets.items():
        for field in ("rate", "losses") if asset.tax else ():
            key, is_given = f"assets.{name}.tax.{field}", getattr(asset.tax, field) is not None
            if config.tax and is_given:
                yield key, "is set for every asset by the top-level tax. Remove one of the two"
            elif not config.tax and not is_given:
                yield key, "is missing. Give it here, or in a top-level tax for all the assets"


def _links(config: Config) -> Found:
    earlier: dict[str, list[str]] = {}
    for name, asset in config.assets.items():
        for field in ("after", "replaces"):
            for other in getattr(asset, field):
                if other not in config.assets:
                    advice = suggestion(other, config.assets)
                    yield f"assets.{name}.{field}", f"unknown asset '{other}'. {advice}"
        earlier[name] = [other for other in (*asset.after, *asset.replaces) if other in config.assets]
        yield from _own_name_read(config, name)
    try:
        TopologicalSorter(earlier).prepare()
    except CycleError as error:
        cycle = error.args[1][::-1]
        field = "after" if cycle[1] in config.assets[cycle[0]].after else "replaces"
        yield (
            f"assets.{cycle[0]}.{field}",
            f"the assets follow or replace each other in a cycle: {' -> '.join(cycle)}. Remove one link",
        )
        return
    yield from _starts_out_of_reach(config, earlier)


def _own_name_read(config: Config, name: str) -> Found:
    for key, leaf in leaves(config.assets[name], f"assets.{name}"):
        read = leaf.node.variables if isinstance(leaf, Formula) else frozenset()
        if not read.isdisjoint((tree.BUILT + name, tree.RUNNING + name, tree.AT_START + tree.BUILT + name)):
            yield key, f"reads {name}, which is this asset itself. built() and running() are about another"


def _starts_out_of_reach(config: Config, earlier: dict[str, list[str]]) -> Found:
    """Report assets with no `defer` that could not start as they must."""
    fixed = {name: asset for name, asset in config.assets.items() if not asset.options.defer}
    for name, asset in fixed.items():
        for other in (x for x in asset.after if x in earlier[name]):
            if other not in fixed or not config.assets[other].starts_today:
                yield (
                    f"assets.{name}.after",
                    f"{name} has no defer, so it starts today, but {other} may come later or never. "
                    f"Give {name} `options: {{defer: {{}}}}`",
                )
        for other, rival in fixed.items():
            shared = [x for x in asset.replaces if x in rival.replaces]
            if other < name and shared and other not in asset.replaces and name not in rival.replaces:
                yield (
                    f"assets.{name}.replaces",
                    f"{other} replaces {shared[0]} too, so the two exclude each other, yet both start today. "
                    "Give one of them defer",
                )


def _budget(config: Config) -> Found:
    for name, asset in config.assets.items() if config.budget else ():
        read = {variable.removeprefix(tree.AT_START) for variable in asset.capex.node.variables}
        for factor in sorted(read & config.factors.keys())[:1]:
            yield (
                f"assets.{name}.capex",
                f"reads the factor {factor}, but a capex under a budget must be known beforehand. "
                "Write it in t, or put its uncertain part in a cost",
            )


def _shared_choices(config: Config) -> Found:
    for choice in config.choices:
        readers = [name for name, asset in config.assets.items() if choice in names_read(asset)]
        if len(readers) > 1:
            yield (
                f"choices.{choice}",
                f"is read by {readers[0]} and {readers[1]}, but is made on the day of one investment. "
                "Give each asset a choice of its own",
            )


def _revealed_quantities(config: Config) -> Found:
    steps = [f"{name}.{step}" for name, asset in config.assets.items() for step in steps_of(asset)]
    for name, quantity in config.quantities.items() if not config.decisions else ():
        if (after := quantity.known_after) and not steps_that_reveal(config, name):
            advice = suggestion(after, [*config.assets, *steps])
            yield f"factors.{name}.known_after", f"'{after}' is no asset, stage or action. {advice}"
