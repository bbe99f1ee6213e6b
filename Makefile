PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint floors audit studies bench clean

demo: .venv/.installed
	$(BIN)/roval value configs/wind_carbon.yaml

test: lint
	$(BIN)/pytest -q -n auto

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

floors: .venv-floors/.installed
	.venv-floors/bin/pytest -q -n auto

audit: .venv/.installed
	$(BIN)/python -m tests.differential.audit --count 2000
	$(BIN)/python -m tests.differential.stocks.audit --count 500
	$(BIN)/python -m tests.differential.periods.audit --count 500
	$(BIN)/python -m tests.differential.taxes.audit --count 500
	$(BIN)/python -m tests.differential.assets.audit --count 500
	$(BIN)/python -m tests.differential.dispatch.audit --count 100

studies: .venv/.installed
	PATH="$(CURDIR)/$(BIN):$$PATH" sh scripts/studies.sh

bench: .venv/.installed-bench .venv-financepy/.installed
	$(BIN)/python -m compileall -q roval
	$(BIN)/python -m benchmarks

clean:
	rm -rf .venv .venv-financepy .venv-floors outputs dist

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	$(BIN)/python -m compileall -q roval
	touch $@

.venv/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	$(BIN)/python -m compileall -q roval
	touch $@

# Only what pyproject.toml names is held at its floor. The rest is current, as a user would get it.
.venv-floors/.installed: pyproject.toml scripts/floors.py
	$(PYTHON) -m venv --clear .venv-floors
	.venv-floors/bin/python scripts/floors.py > .venv-floors/floors.txt
	.venv-floors/bin/python -m pip install --quiet --constraint .venv-floors/floors.txt --editable ".[dev]"
	touch $@

# FinancePy pins numba and NumPy, so it gets an environment of its own.
.venv-financepy/.installed:
	$(PYTHON) -m venv .venv-financepy
	.venv-financepy/bin/python -m pip install --quiet "financepy>=1.1"
	touch $@
