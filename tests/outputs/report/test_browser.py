"""The report as Chromium lays it out on a phone."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
PHONE = 390
FLAGS = (
    "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
    "--disable-component-update", "--disable-sync",
)  # fmt: skip

# A window cannot be made as narrow as a phone, and the report runs no script; so a frame holds it.
MEASURE = """<script>onload = () => {
  const page = document.querySelector("iframe").contentDocument;
  const images = [...page.images].map(i => ({natural: i.naturalWidth, width: i.width, height: i.height}));
  document.body.textContent = JSON.stringify({width: page.documentElement.scrollWidth, images});
}</script>"""


@pytest.mark.needs("Chromium", CHROMIUM)
def test_on_a_phone_every_plot_is_drawn_at_full_size_and_nothing_overflows(hostile_report, tmp_path):
    frame = f'<iframe style="width:{PHONE}px;border:0" srcdoc="{html.escape(hostile_report)}"></iframe>'
    page = tmp_path / "phone.html"
    page.write_text(f'<!DOCTYPE html><meta charset="utf-8">{MEASURE}<body>{frame}', encoding="utf-8")
    as_root = ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [CHROMIUM, *FLAGS, *as_root, "--hide-scrollbars", f"--user-data-dir={tmp_path / 'profile'}"]
    dom = subprocess.run(
        [*command, "--dump-dom", page.as_uri()], capture_output=True, check=True, timeout=120
    )
    seen = json.loads(re.search(rb"<body>(\{.*\})</body>", dom.stdout)[1])
    assert seen["width"] <= PHONE
    assert len(seen["images"]) == hostile_report.count("<figure>") >= 3
    for image in seen["images"]:
        assert 0 < image["natural"] <= image["width"], "a plot failed to load, or its text was shrunk"
        assert image["height"] > 100
