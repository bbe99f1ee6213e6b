"""Named values as the HTML table that a notebook shows."""

from collections.abc import Mapping
from html import escape


def html_table(title: str, values: Mapping[str, float | str | None], notes: tuple[str, ...]) -> str:
    rows = "".join(
        f'<tr><th style="text-align: left">{escape(name)}</th><td>{_cell(value)}</td></tr>'
        for name, value in values.items()
        if value is not None
    )
    warnings = "".join(f"<p>Warning: {escape(note)}</p>" for note in notes)
    return f"<table><caption>{escape(title)}</caption>{rows}</table>{warnings}"


def _cell(value: float | str) -> str:
    if isinstance(value, str):
        return escape(value)
    return f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:,.6g}"
