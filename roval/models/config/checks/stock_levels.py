"""Faults between a stock's limits and the levels at which it starts and ends."""

Range = tuple[float, float]


def misplaced_level(today: Range, at_horizon: Range, initial: float | None, final: Range) -> str | None:
    """Return what is wrong with `initial` or `final`, given the limits on the first and last date."""
    (least, most), (low, high) = today, final
    if least > most:
        return f"min ({least:,.10g}) is above max ({most:,.10g})"
    if initial is not None and not least <= initial <= most:
        return f"initial ({initial:,.10g}) is outside the limits of {least:,.10g} to {most:,.10g}"
    least, most = at_horizon
    if low > most or high < least:
        level = low if low > most else high
        return f"final ({level:,.10g}) is outside the limits of {least:,.10g} to {most:,.10g}"
    if low > high:
        return f"final.min ({low:,.10g}) is above final.max ({high:,.10g})"
    return None
