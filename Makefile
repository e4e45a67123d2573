# Each target sets up its own environment in .venv. `make bench ARGS="--robot panda"` passes options on.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: bench test lint speed

bench: .venv/.base
	$(BIN)/pliant bench $(ARGS)

# One thread each, or the two workers' BLAS and PyTorch spin against each other. Many tests start the command, which
# is quicker from bytecode, even where Python is told to write none.
test: .venv/.dev
	$(BIN)/python -m compileall -q pliant
	OMP_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist worksteal $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

speed: .venv/.base
	$(BIN)/python scripts/speed.py $(ARGS)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Pliant needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/.dev: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@ .venv/.base
