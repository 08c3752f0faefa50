PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
FOLDERS = datasets simulators contagion validation inference app
# The package as it is installed, in links to the checkout, for mypy and the import checks.
LINKED = build/linked
PYTEST = $(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile

.PHONY: demo test test-all lint docs bench reproduce

demo: $(VENV)/.installed
	$(BIN)/interbank demo

test: $(VENV)/.installed-test
	$(PYTEST) -m "not slow"

test-all: $(VENV)/.installed-test
	$(PYTEST)

lint: $(VENV)/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf $(LINKED) && mkdir -p $(LINKED)/interbank
	cp -Rs "$(CURDIR)"/public/* $(FOLDERS:%="$(CURDIR)"/%) $(LINKED)/interbank
	cd $(LINKED) && "$(abspath $(BIN))"/mypy -p interbank --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache
	PYTHONPATH=$(LINKED) $(BIN)/lint-imports --no-cache --no-logo
	PYTHONPATH=$(LINKED) $(BIN)/python .ci/import_circles.py

# Every warning is an error, so a broken link fails the build.
docs: $(VENV)/.installed-docs
	rm -rf build/site docs/generated
	PYTHONPATH="$(CURDIR)/tests" $(BIN)/python -m sphinx -q -W -c docs/_site -d build/doctrees -E docs build/site
	@echo "Open build/site/index.html"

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
