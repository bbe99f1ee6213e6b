"""The units in which a config's prices read."""

import math

from roval.models.case import Case
from roval.models.formula import tree
from roval.models.plan.assets import Asset

_MONEY_SCALES = {"thousand": 1e3, "million": 1e6, "billion": 1e9}
_ENERGY_SCALES = {"kwh": 1e-3, "mwh": 1.0, "gwh": 1e3, "twh": 1e6}  # in MWh
_HIGH_PRICE = 1e6  # This price lies above any floor that a revenue may have.


def levelised_cost(case: Case, lcoe: float) -> tuple[float, str | None]:
    """Return the levelised cost and its unit, quoted as a price is if the config says enough."""
    config, asset = case.config, case.binding.written.asset
    assert asset
    if energy_unit := asset.energy_unit:
        words = (config.currency or "").split()
        lcoe *= math.prod(_MONEY_SCALES.get(word.lower(), 1.0) for word in words)
        currency = " ".join(word for word in words if word.lower() not in _MONEY_SCALES)
        if _ENERGY_SCALES.get(energy_unit.lower(), 0) > 1:
            lcoe, energy_unit = lcoe / _ENERGY_SCALES[energy_unit.lower()], "MWh"
        return lcoe, f"{currency}/{energy_unit}" if currency else f"money per {energy_unit}"
    for name, factor in config.factors.items():
        if factor.unit and "/" in factor.unit and (scale := _sales_per_price(asset, name)):
            return lcoe / scale, factor.unit
    return lcoe, f"{config.currency} per unit of energy" if config.currency else None


def _sales_per_price(asset: Asset, factor: str) -> float | None:
    """Return the power of ten by which a revenue is the energy times this factor, if it is so."""
    assert asset.energy

    def at(node: tree.Node, price: float) -> float:
        prices = dict.fromkeys((factor, tree.AT_START + factor), price)
        return tree.substitute(
            tree.with_means(node, lambda *_: tree.ONE),
            {name: tree.number(prices.get(name, 1.0)) for name in node.variables},
        ).value

    energy = at(asset.energy.node, _HIGH_PRICE)
    for revenue in asset.lines_of("revenues") if energy > 0 else ():
        ratio = (at(revenue.node, 2 * _HIGH_PRICE) - at(revenue.node, _HIGH_PRICE)) / _HIGH_PRICE / energy
        if 0 < ratio < math.inf and abs(math.log10(ratio) - round(math.log10(ratio))) < 1e-9:
            return 10.0 ** round(math.log10(ratio))
    return None
