PYTHON ?= python3
BIN := .venv/bin
RUNTIME := .venv/runtime
INSTALLED := .venv/installed
unexport PYTHONDONTWRITEBYTECODE  # The tests start many processes.

.PHONY: demo test lint soak bench pins

demo: $(RUNTIME)
	$(BIN)/daq demo

test: $(INSTALLED)
	$(BIN)/pytest -n auto --dist worksteal

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

soak: $(INSTALLED)
	$(BIN)/pytest -m soak --timeout 0

bench: $(INSTALLED)
	$(BIN)/python -m benchmarks

INSTALL := $(BIN)/pip install --quiet --constraint pins.txt

$(RUNTIME): pyproject.toml pins.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) --editable .
	touch $@

$(INSTALLED): pyproject.toml pins.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) --no-compile --editable '.[dev]'
	touch $(RUNTIME) $@

# Moves every pin to the newest release that pyproject.toml allows. Run it on the oldest supported Python.
pins:
	$(PYTHON) -m venv --clear .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	$(BIN)/pip freeze --exclude-editable > pins.txt
