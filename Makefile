PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

IN_RIG := PATH="$(abspath $(BIN)):$$PATH" tests/kernel/rig/run --timeout 1800
KERNEL_PYTEST := pytest -q -p no:cacheprovider -p no:hypothesispytest -o addopts=--import-mode=importlib

.PHONY: demo test test-install test-kernel lint bench docs soak mutants bytecode

demo: $(VENV)/.installed
	$(BIN)/islctl --sim -b isl_drivers/board/demo.toml apply

test: $(VENV)/.dev
	$(BIN)/pytest -q

test-install:
	PYTHON=$(PYTHON) tests/installed.sh

test-kernel: bytecode
	$(IN_RIG) -- $(KERNEL_PYTEST) tests/kernel/nodes
	$(IN_RIG) --systemd --before tests/kernel/service/first-boot.sh -- $(KERNEL_PYTEST) tests/kernel/service
	$(IN_RIG) --target emergency.target --before tests/kernel/lifecycle/first-boot.sh -- $(KERNEL_PYTEST) tests/kernel/lifecycle

bench: bytecode
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.calibration
	$(BIN)/python -m benchmarks.files
	$(IN_RIG) -- python -m benchmarks.kernel

docs: $(VENV)/.dev
	$(BIN)/python -m tests.docs.cli_reference >docs/cli.md

soak: $(VENV)/.dev
	$(BIN)/python -m tests.faults.storm 1000000
	$(BIN)/python -m tests.faults.histories 100000

mutants: $(VENV)/.dev
	$(BIN)/python -m tests.faults.mutants

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The virtual machine cannot keep what it compiles, and an installed package has its bytecode.
bytecode: $(VENV)/.dev
	$(BIN)/python -m compileall -q isl_drivers cli

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/.dev: $(VENV)/.installed
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@
