RANKS ?= 4
VENV := target/venv
PYTHON := $(VENV)/bin/python
export STEADYSIM := $(abspath $(or $(CARGO_TARGET_DIR),target))/release/steadysim

# Let Open MPI run in a container, and start more ranks than a laptop has cores.
export OMPI_ALLOW_RUN_AS_ROOT := 1
export OMPI_ALLOW_RUN_AS_ROOT_CONFIRM := 1
export OMPI_MCA_rmaps_base_oversubscribe := 1
export PRTE_MCA_rmaps_default_mapping_policy := :oversubscribe

.PHONY: run build test lint bench deps

run: build
	mpirun -n $(RANKS) "$(STEADYSIM)" run configs/mm1.toml --force

build: deps
	cargo build --release --locked

test: build $(VENV)/installed
	cargo test --release --locked
	$(PYTHON) -m pytest -q

lint: deps $(VENV)/installed
	cargo fmt --check
	cargo clippy --locked --all-targets -- -D warnings
	cargo clippy --locked --all-targets --no-default-features -- -D warnings
	$(PYTHON) -m ruff check
	$(PYTHON) -m ruff format --check
	$(PYTHON) -m mypy

bench: build
	cargo bench --locked --bench '*'

# `make study-hsieh` runs studies/hsieh.py.
study-%: build $(VENV)/installed
	$(PYTHON) studies/$*.py

deps:
	@scripts/install-deps.sh build mpi

$(VENV)/installed: requirements.txt
	@scripts/install-deps.sh python
	python3 -m venv $(VENV)
	$(PYTHON) -m pip install --quiet --disable-pip-version-check -r requirements.txt
	touch $@
