"""Write the battery example's simulated year of hourly prices: `python scripts/hourly_prices.py`."""

from pathlib import Path

import numpy as np
from scipy.signal import lfilter

FILE = Path(__file__).parents[1] / "configs" / "curves" / "hourly_prices.csv"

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
rows = (f"{stamp},{round(price)}\n" for stamp, price in zip(stamps, shape - weekend + swings, strict=True))
FILE.write_text("Hour,Price\n" + "".join(rows), encoding="utf-8")
