"""Markets whose best dispatch is plain to see, so that a margin has a closed form."""

from datetime import datetime, timedelta

RATE = 0.08
# Every day has the same three rows of eight hours.
DAY = (10, 50, 90)
SPREAD = {"process": "gbm", "initial": 1, "drift": 0, "volatility": 0.25}
STORE = {"power": 1, "energy": 8}  # It fills in the first row and empties in the last, for 80 a MWh.


def write_series(path, day=DAY, start="2027-01-01", days=365, suffix="", **terms):
    step, first = timedelta(days=1) / len(day), datetime.fromisoformat(start)
    rows = (f"{first + n * step:%Y-%m-%dT%H:%M}{suffix},{day[n % len(day)]}" for n in range(days * len(day)))
    path.write_text("\n".join(["Time,Value", *rows, ""]), encoding="utf-8")
    return {"file": str(path), "after": 0} | terms


def days_in(year):
    return (datetime(year + 1, 1, 1) - datetime(year, 1, 1)).days


def present_value(daily, life, start=0):
    """Return the value at the start of `daily(age)` a day, paid at the end of each calendar year."""
    return sum(days_in(2026 + start + age) * daily(age) / (1 + RATE) ** age for age in range(1, life + 1))


def config(prices, price="p", storage=None, project=None, dispatch=None, **sections):
    return {
        "start_year": 2027,
        "series": {"p": prices},
        "discount": {"rate": RATE, "compounding": "annual"},
        "dispatch": {"d": {"price": price, "storage": STORE | (storage or {})} | (dispatch or {})},
        "project": {"life": 3, "revenues": {"trading": "d"}} | (project or {}),
    } | sections
