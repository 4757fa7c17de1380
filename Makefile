PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
QUICK := -n 2 --dist loadfile -m "not slow"
# The tests already run in two processes.
ONE_THREAD := OPENBLAS_NUM_THREADS=1

.PHONY: demo test lint docs notebooks benchmark simulations package lowest

demo: .venv/base
	$(BIN)/shockdiag run demo --overwrite

test: .venv/test
	$(ONE_THREAD) $(BIN)/pytest $(QUICK)

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/dev
	$(BIN)/sphinx-build -W --keep-going -q docs docs/_build

notebooks: .venv/test
	$(BIN)/pytest -n 2 -m slow

benchmark: .venv/test
	$(BIN)/python -m tests.benchmarks

simulations: .venv/test
	$(BIN)/python -m tests.simulations --workers 2 all

# The wheel, built from the source archive, in a fresh environment and from another folder.
package: .venv/dev
	rm -rf dist build/fresh
	$(BIN)/python -m build > /dev/null
	$(PYTHON) -m venv build/fresh
	build/fresh/bin/python -m pip install --quiet --disable-pip-version-check dist/*.whl
	cd build/fresh && bin/shockdiag run demo && bin/shockdiag catalog uncertainty

# The tests, with every dependency at the lower bound that pyproject.toml declares.
lowest: .venv/dev
	$(PYTHON) -m venv --clear build/lowest
	$(BIN)/python -m tests.lower_bounds > build/lowest/bounds.txt
	build/lowest/bin/python -m pip install --quiet --disable-pip-version-check \
		--constraint build/lowest/bounds.txt --editable ".[test]"
	$(ONE_THREAD) build/lowest/bin/pytest $(QUICK)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Use Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/base: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable .
	@touch $@

.venv/test .venv/dev: .venv/%: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable ".[$*]"
	@touch $@
