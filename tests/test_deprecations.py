"""The tests' own settings turn a deprecated call in roval into a failure."""

import warnings

import pytest


def test_a_deprecation_is_an_error_in_roval_and_not_in_a_library():
    with warnings.catch_warnings(record=True):
        warnings.warn_explicit("old", DeprecationWarning, "file.py", 1, module="library")
        with pytest.raises(DeprecationWarning):
            warnings.warn_explicit("old", DeprecationWarning, "file.py", 1, module="roval.models.series")
