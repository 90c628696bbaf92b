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

$(RUNTIME): pyproject.toml pins.txt
	$(call install,.)

$(INSTALLED): pyproject.toml pins.txt
	$(call install,.[dev])

define install
$(PYTHON) -m venv .venv
$(BIN)/pip install --quiet --no-compile --constraint pins.txt --editable '$(1)'
touch $(RUNTIME) $@
endef

# Moves every pin to the newest release that pyproject.toml allows. Run it on the oldest supported Python.
pins:
	$(PYTHON) -m venv --clear .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	$(BIN)/pip freeze --exclude-editable > pins.txt
