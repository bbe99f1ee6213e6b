import pytest

from roval.errors import InputError
from roval.models.case import load
from roval.models.config.overrides import read_settings

# Tests name these line numbers.
PLANT = """\
name: Plant
params:
  output: 100
factors:
  price: {process: gbm, initial: 70, drift: 0.01, volatility: 0.2}
discount: {rate: 0.07, compounding: annual}
horizon: {years: 5}
project:
  capex: 50_000
  life: 20
  revenues:
    electricity: output * price
  costs:
    operation: 1_500
options:
  defer: {}
"""


@pytest.fixture
def edited(tmp_path, monkeypatch):
    """Loads the plant with some of its text replaced."""
    monkeypatch.chdir(tmp_path)

    def loaded(edits=None, *settings, scenarios=(), encoding="utf-8"):
        text = PLANT
        for old, new in (edits or {}).items():
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "plant.yaml").write_bytes(text.encode(encoding))
        return load("plant.yaml", scenarios, read_settings(settings))

    return loaded


@pytest.fixture
def faults(edited):
    def found(*args, **options):
        with pytest.raises(InputError) as caught:
            edited(*args, **options)
        return caught.value.faults

    return found
