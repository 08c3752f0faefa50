PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
# A strict editable install is a tree of links, which mypy and import-linter can follow.
LINT_INSTALL = $(BIN)/pip install -q --no-deps -e . --config-settings editable_mode=strict
PYTEST = $(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile

.PHONY: demo test test-all lint bench reproduce

demo: $(VENV)/.installed
	$(BIN)/interbank demo

test: $(VENV)/.installed-test
	$(PYTEST) -m "not slow"

test-all: $(VENV)/.installed-test
	$(PYTEST)

lint: $(VENV)/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(LINT_INSTALL)
	$(BIN)/mypy -p interbank && $(BIN)/lint-imports; status=$$?; \
		$(BIN)/pip install -q --no-deps -e . && exit $$status

bench: $(VENV)/.installed-bench
	PYTHONPATH=tests $(BIN)/python -m benchmarks.bench $(ONLY)

reproduce: $(VENV)/.installed-test
	PYTHONPATH=tests $(BIN)/python -m benchmarks.reproduce $(ONLY)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("interbank needs Python 3.11 or later: set PYTHON.")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e ".[$*]"
	touch $@ $(VENV)/.installed
