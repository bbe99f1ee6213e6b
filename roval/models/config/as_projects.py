"""Each of a config's assets as a config with that one `project`, so that one set of rules serves both."""

from roval.models.config.processes.quantities import QuantityConfig
from roval.models.config.schema import Config
from roval.models.config.sections.assets import AssetConfig, AssetTax
from roval.models.config.traversal import leaves
from roval.models.formula import tree
from roval.models.formula.scope import Formula


def as_projects(config: Config) -> dict[str, Config]:
    """Return a config for each asset, in which `project`, `options` and `financing` are that asset's."""
    revealers = {name: steps_that_reveal(config, name) for name in config.quantities}
    projects = {}
    for name, asset in config.assets.items():
        factors = dict(config.factors)
        for quantity, steps in revealers.items() if not config.decisions else ():
            factors[quantity] = factors[quantity].model_copy(update={"known_after": steps.get(name)})
        own = {"options": asset.options, "financing": asset.financing, "factors": factors, "tax": None}
        projects[name] = config.model_copy(update={"project": _with_company_tax(asset, config), **own})
    return projects


def _with_company_tax(asset: AssetConfig, config: Config) -> AssetConfig:
    if not config.tax:
        return asset
    return asset.model_copy(
        update={"tax": (asset.tax or AssetTax.model_construct()).model_copy(update=dict(config.tax))}
    )


def names_read(asset: AssetConfig) -> frozenset[str]:
    """Return the variables in an asset's formulas, with a locked-in or averaged one by its plain name."""
    read = (name for _, leaf in leaves(asset) if isinstance(leaf, Formula) for name in leaf.node.variables)
    return frozenset(name.removeprefix(tree.AT_START).removeprefix(tree.AVERAGE) for name in read)


def steps_of(asset: AssetConfig) -> list[str]:
    """Return the names of an asset's stages and actions, after any of which a quantity may become known."""
    return [*(stage.name for stage in asset.options.stages), "invest", *asset.options.operating]


def steps_that_reveal(config: Config, quantity: str) -> dict[str, str]:
    """Return, by asset, the stage or action that a quantity's `known_after` names.

    That is an asset, or `asset.step`, or a step alone. A step alone is that of the assets which read the
    quantity, if any of them has it, and otherwise of every asset that has it.
    """
    factor = config.factors[quantity]
    assert isinstance(factor, QuantityConfig)
    if not (after := factor.known_after):
        return {}
    having = [name for name, asset in config.assets.items() if after in steps_of(asset)]
    if having:
        readers = [name for name in having if quantity in names_read(config.assets[name])]
        return dict.fromkeys(readers or having, after)
    name, _, step = after.partition(".")
    is_known = name in config.assets and (step or "invest") in steps_of(config.assets[name])
    return {name: step or "invest"} if is_known else {}
