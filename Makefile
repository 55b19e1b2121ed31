PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
OLDEST := $(VENV)-oldest

IN_RIG := PATH="$(abspath $(BIN)):$$PATH" tests/kernel/rig/run --timeout 3000
KERNEL_PYTEST := pytest -q -p no:cacheprovider -p no:hypothesispytest -o addopts=--import-mode=importlib

.PHONY: demo deb test test-oldest test-install test-deb test-kernel test-nodes test-service \
	test-lifecycle test-initramfs lint lint-deb bench docs site soak mutants bytecode rig

demo: $(VENV)/.installed
	$(BIN)/islctl --sim -b isl_drivers/board/demo.toml apply

test: $(VENV)/.dev
	$(BIN)/pytest -q --numprocesses auto

deb:
	debian/build-package

test-oldest: $(VENV)/.dev $(OLDEST)/.installed
	$(BIN)/python -m tests.package.transcript >$(OLDEST)/newest.txt
	$(OLDEST)/bin/python -m tests.package.transcript >$(OLDEST)/oldest.txt
	diff -u $(OLDEST)/newest.txt $(OLDEST)/oldest.txt
	$(OLDEST)/bin/pytest -q --disable-warnings

test-deb: lint-deb rig
	$(IN_RIG) --systemd --share /var/lib/dpkg --before tests/kernel/package/first-boot.sh \
		-- $(KERNEL_PYTEST) tests/kernel/package

test-install:
	PYTHON=$(PYTHON) tests/installed.sh

test-kernel: test-service test-nodes test-lifecycle test-initramfs

test-nodes: rig
	$(IN_RIG) -- $(KERNEL_PYTEST) tests/kernel/nodes

test-service: rig
	$(IN_RIG) --systemd --before tests/kernel/service/first-boot.sh -- $(KERNEL_PYTEST) tests/kernel/service

test-lifecycle: rig
	$(IN_RIG) --target emergency.target --before tests/kernel/lifecycle/first-boot.sh -- $(KERNEL_PYTEST) tests/kernel/lifecycle

test-initramfs: rig
	PATH="$(abspath $(BIN)):$$PATH" tests/kernel/initramfs/build
	$(IN_RIG) --target sysinit.target --before tests/kernel/initramfs/first-boot.sh -- $(KERNEL_PYTEST) tests/kernel/initramfs

bench: rig
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.calibration
	$(BIN)/python -m benchmarks.verdicts
	$(BIN)/python -m benchmarks.files
	$(IN_RIG) -- python -m benchmarks.kernel

docs: $(VENV)/.dev
	$(BIN)/python -m tests.docs.cli_reference >docs/cli.md

site: $(VENV)/.dev
	$(BIN)/zensical build --clean
	$(BIN)/pytest -q tests/docs/built_site.py

soak: $(VENV)/.dev
	$(BIN)/python -m tests.faults.storm 1000000
	$(BIN)/python -m tests.faults.histories 20000

mutants: $(VENV)/.dev
	$(BIN)/python -m tests.faults.mutants

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lint-deb: deb
	debian/apt-install lintian python3-libgpiod "$$(dpkg-deb --field isl-drivers_*.deb Depends)"
	lintian --fail-on error,warning isl-drivers_*.deb

# Its first run builds it, which two at once must not. The packages are for the tests of `export`.
rig: bytecode
	debian/apt-install gcc libc6-dev gcc-arm-none-eabi initramfs-tools-core
	$(IN_RIG) -- true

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

$(OLDEST)/.installed: pyproject.toml
	$(PYTHON) -m venv --clear $(OLDEST)
	$(PYTHON) tests/package/floors.py >$(OLDEST)/floors.txt
	$(OLDEST)/bin/pip install --quiet --disable-pip-version-check --no-compile \
		--requirement $(OLDEST)/floors.txt --editable . hypothesis pytest
	touch $@
