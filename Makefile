RANKS ?= 4
VENV := target/venv
PYTHON := $(VENV)/bin/python
export STEADYSIM := $(abspath $(or $(CARGO_TARGET_DIR),target))/release/steadysim

# A module's HDF5 may have no file for pkg-config.
HDF5_DIR ?= $(shell scripts/find-hdf5.sh)
ifneq ($(HDF5_DIR),)
export HDF5_DIR
endif

# Let Open MPI run in a container, and start more ranks than a laptop has cores.
export OMPI_ALLOW_RUN_AS_ROOT := 1
export OMPI_ALLOW_RUN_AS_ROOT_CONFIRM := 1
export OMPI_MCA_rmaps_base_oversubscribe := 1
export PRTE_MCA_rmaps_default_mapping_policy := :oversubscribe

.PHONY: run build test test-install test-wheel test-mpich lint bench deps

run: build
	@echo "Hsieh's problem: short replications from an empty queue, with nothing deleted. The true mean wait is 9."
	@echo "standard and ratio keep the bias of the start. gls removes it, and at this seed misses by chance."
	mpirun -n $(RANKS) "$(STEADYSIM)" run configs/mm1.toml --force
	@echo "The same queue by auto, which finds its own warm-up and stops at a precision of 0.02%."
	mpirun -n $(RANKS) "$(STEADYSIM)" run configs/mm1_auto.toml --force

# With the examples, the dependencies have the features that the tests need, so `make test` builds nothing twice.
build: deps
	cargo build --release --locked --bins --examples

test: build $(VENV)/installed
	@scripts/install-deps.sh browser strace
	cargo test --release --locked
	OPENBLAS_NUM_THREADS=1 $(PYTHON) -m pytest -q -rs -n auto --maxprocesses 4 --dist worksteal tests/python
	scripts/with-slurm.sh $(PYTHON) -m pytest -q tests/slurm

test-install: deps
	scripts/check-install.sh

test-wheel: build
	@scripts/install-deps.sh python
	scripts/check-wheel.sh

# The MPI tests again, on a build against MPICH.
test-mpich: deps
	@scripts/install-deps.sh mpich
	MPICC=mpicc.mpich STEADYSIM_MPIRUN=mpirun.mpich CARGO_TARGET_DIR=target/mpich cargo test --release --locked --test cli -- mpi:: kills::

lint: deps $(VENV)/installed
	cargo fmt --check
	cargo clippy --locked --all-targets -- -D warnings
	cargo clippy --locked --all-targets --no-default-features -- -D warnings
	$(PYTHON) -m ruff check
	$(PYTHON) -m ruff format --check
	$(PYTHON) -m mypy

bench: build $(VENV)/installed
	$(PYTHON) -m pip install --quiet --disable-pip-version-check -r benches/requirements.txt
	PYTHONPATH=studies $(PYTHON) benches/realistic_models.py
	cargo bench --locked --bench '*'
	PYTHONPATH=studies $(PYTHON) benches/against_peers.py
	PYTHONPATH=studies $(PYTHON) benches/whole_jobs.py
	PYTHONPATH=studies $(PYTHON) benches/detailed_loop.py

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
