# Each target makes the environment that it needs, in .venv.
PYTHON ?= $(firstword $(foreach name,python3 python3.13 python3.12 python3.11 python,\
	$(shell $(name) -c 'import sys; sys.version_info >= (3, 11) and print("$(name)")' 2>/dev/null)))
BIN := .venv/bin
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
# pip compiles what it installs, but not an editable project, and Python may be set not to keep what it compiles.
BYTECODE := $(BIN)/python -m compileall -q qpm estimation priors kalman

.PHONY: run test lint docs wheel-test bench

run: .venv/installed
	$(BIN)/qpm run $(ARGS)

test: .venv/installed-dev
	$(ONE_THREAD) $(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist worksteal $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python scripts/find_circles.py

docs: .venv/installed-dev
	$(BIN)/python -m sphinx --quiet --fail-on-warning --fresh-env docs site

wheel-test: .venv/installed-dev
	$(BIN)/python scripts/try_install.py $(ARGS)

bench: .venv/installed
	$(BIN)/python -m benchmarks $(if $(MODEL),--model "$(MODEL)") $(if $(DATA),--data "$(DATA)") $(ARGS)

$(BIN)/python:
	$(or $(PYTHON),$(error qpm needs Python 3.11 or newer. Name one with PYTHON=/path/to/python)) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	$(BYTECODE)
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	$(BYTECODE)
	touch $@ .venv/installed
