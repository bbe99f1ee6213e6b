"""Write the examples' simulated year of hourly prices and sunshine: `python scripts/hourly_prices.py`."""

from pathlib import Path

import numpy as np
from scipy.signal import lfilter

FOLDER = Path(__file__).parents[1] / "configs" / "curves"

hours = np.arange(8760)
of_day, days = hours % 24, hours // 24
summer = (1 - np.cos(2 * np.pi * (days + 10) / 365)) / 2
random = np.random.default_rng(2027)


def bump(middle: float, width: float) -> np.ndarray:
    return np.exp(-(((of_day - middle) / width) ** 2) / 2)


sun = random.uniform(0.3, 1.3, 365)[days]
shape = 75 - 10 * summer + 22 * bump(7.5, 1.5) + 45 * bump(19, 1.8) - (10 + 60 * summer) * sun * bump(13, 2.5)
weekend = 15 * np.isin(days % 7, (1, 2))  # 2027 begins on a Friday
swings = lfilter([1], [1, -0.96], random.normal(0, 6, len(hours)))
stamps = np.datetime_as_string(np.datetime64("2027-01-01T00:00") + hours * np.timedelta64(1, "h"))
output = (0.3 + 0.45 * summer) * sun * bump(13, 2 + summer)  # of a solar farm, as a share of its peak
for name, heading, values in (
    ("hourly_prices", "Price", [round(price) for price in shape - weekend + swings]),
    ("hourly_sun", "Output", [f"{round(share, 2):g}" for share in output]),
):
    rows = (f"{stamp},{value}\n" for stamp, value in zip(stamps, values, strict=True))
    (FOLDER / f"{name}.csv").write_text(f"Hour,{heading}\n" + "".join(rows), encoding="utf-8")
