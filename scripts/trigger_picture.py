"""Redraw the README's picture: python scripts/trigger_picture.py"""

from dataclasses import replace
from pathlib import Path

import roval
from roval.outputs.plots.triggers import trigger_charts
from roval.shipped import shipped_configs

result = roval.value(shipped_configs()["wind_carbon"])
(chart,) = trigger_charts(result, "carbon")
title = "When to build a wind farm, by the carbon price in CNY a tonne"
replace(chart, title=title).save(Path(__file__).parents[1] / "docs" / "trigger.png")
