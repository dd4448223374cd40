PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
CHECKED := .venv/.checked
DOCS_TOOLS := .venv/.docs-tools
# Each process takes neighbouring tests, which share results, until it has to help the other.
PYTEST := $(BIN)/python -m pytest --numprocesses 2 --dist worksteal

.PHONY: setup run test test-stops test-slow test-all test-paper test-wheel test-oldest lint docs bench clean

setup: $(CHECKED)

# Where AUTO cannot be had, the sparse engine still works, and the next make tries again.
$(CHECKED): $(INSTALLED)
	@$(BIN)/auxauto doctor --install && touch $@ || true

$(INSTALLED): setup.cfg pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	@touch $@

run: setup
	$(BIN)/auxauto run runs/fig03.toml --out out/fig03 --overwrite

test: setup
	$(PYTEST)

test-slow: setup
	$(PYTEST) -m 'slow and not paper'

test-stops: setup
	$(PYTEST) -m stops

# These are test, test-slow and test-stops in one run, so that what their cases share is computed once.
test-all: setup
	$(PYTEST) -m 'not paper' --durations 20

test-paper: setup
	$(PYTEST) -m paper

test-wheel: setup
	PYTHON=$(PYTHON) .ci/check-wheel

test-oldest: setup
	PYTHON=$(PYTHON) .ci/check-wheel --all-tests

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=.:codegen $(BIN)/lint-imports

$(DOCS_TOOLS): $(INSTALLED)
	$(BIN)/python -m pip install --quiet --editable '.[docs]'
	@touch $@

# mkdocstrings looks for ruff on the PATH, to lay out long signatures.
docs: $(DOCS_TOOLS)
	PATH="$(abspath $(BIN)):$$PATH" NO_MKDOCS_2_WARNING=1 mkdocs build
	@echo "The manual is build/docs/index.html."

bench: setup
	$(BIN)/python -m pip install --quiet --editable '.[bench,pardiso]'
	$(BIN)/python benchmarks/run.py $(ONLY)

clean:
	rm -rf .venv build *.egg-info
