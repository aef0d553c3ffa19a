PYTHON ?= python3
VENV ?= .venv
LOWEST ?= .venv-lowest
TESTING ?= -n 2
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --prefer-binary --constraint constraints.txt --editable

.PHONY: report install test test-lowest lint benchmark

report: install
	$(BIN)/bioecon report guo-2023 --out report/

install: $(VENV)/.product

test: $(VENV)/.tools
	$(BIN)/python -m pytest -q $(TESTING)

# The same tests with each dependency at its lower bound. Old releases have wheels for Python 3.11.
test-lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	sed -nE '/^dependencies/,/^dev/s/.*"([A-Za-z0-9-]+)(\[[a-z]+\])?>=([0-9.]+).*/\1==\3/p' pyproject.toml > $(LOWEST)/lowest.txt
	$(LOWEST)/bin/python -m pip install --quiet --prefer-binary --constraint $(LOWEST)/lowest.txt --editable '.[dev]'
	$(LOWEST)/bin/python -m pytest -q $(TESTING)

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: $(VENV)/.tools
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

$(VENV)/.tools: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[dev]'
	touch $@ $(VENV)/.product
