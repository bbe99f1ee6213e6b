from datetime import date

import pytest

from roval.models.config.sections.series import SeriesConfig
from roval.models.formula.scope import Scope
from roval.models.series.calendar import Calendar
from roval.models.series.loading import load_series


@pytest.fixture
def load(tmp_path):
    def load(values=None, start="2027-01-01", files=None, **keys):
        scope = Scope(
            params={}, factors=frozenset(), choices=frozenset(), has_project=False, agreed=frozenset()
        )
        config = SeriesConfig.model_validate({"values": values, **keys}, context=scope)
        return load_series("price", config, start and Calendar(date.fromisoformat(start)), tmp_path, files)

    return load
