"""All that each release offered still holds. Later releases may add to it.

Each test reads today's roval once, and holds it to every release that had the same part or config.
"""

import pytest

from tests.release import surface
from tests.release.pins import RELEASES, ROUNDING, broken, moved, sampling_gap

CONFIGS = sorted({config for release in RELEASES.values() for config in release["configs"]})


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("part", surface.PARTS)
def test_names_arguments_flags_keys_and_columns(part):
    today = surface.PARTS[part]()
    for commit, release in RELEASES.items():
        assert broken(release[part], today) == [], commit


@pytest.mark.parametrize("config", CONFIGS)
def test_a_released_config_keeps_its_files_and_values(config):
    today = surface.valuation(config)
    pins = {commit: each["configs"][config] for commit, each in RELEASES.items() if config in each["configs"]}
    for commit, pin in pins.items():
        assert broken(pin, today) == [], commit
        assert moved(config, pin, pin["figures"], today["figures"]) == [], commit
        for scenario, figures in pin["scenarios"].items():
            assert moved(config, pin, figures, today["scenarios"][scenario]) == [], (commit, scenario)


def test_risk_keeps_its_names_files_and_figures():
    released, today = RELEASES["abfde89"]["risk"], surface.risk()
    assert broken(released, today) == []
    for name, (was, error) in released["figures"].items():
        figure, todays_error = today["figures"][name]
        assert figure == pytest.approx(was, rel=ROUNDING, abs=sampling_gap(error, todays_error)), name
