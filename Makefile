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

.PHONY: run build build-tests test test-long test-install test-wheel test-mpich lint bench deps

run: build
	@echo "1. Can an interval be trusted? Hsieh's problem has short replications of M/M/1 from an empty queue, with nothing deleted."
	@echo "   It is run 2,000 times, and coverage is the share of the 90% intervals that hold the true mean wait."
	mpirun -n $(RANKS) "$(STEADYSIM)" coverage configs/mm1.toml --experiments 2000 --set 'analysis.methods=["standard","gls"]' --force
	@echo "   The standard interval keeps the bias of the start, and mostly misses. gls removes most of it, and falls only a little short of 90%."
	@echo
	@echo "2. How many threads should a web service have? This is its mean response in milliseconds for six sizes of the pool."
	mpirun -n $(RANKS) "$(STEADYSIM)" run configs/thread_pool.toml --set 'analysis.measures=["system.response"]' --set run.precision=0.005 --force
	"$(STEADYSIM)" report thread_pool.h5 --force
	@echo "   About 20 threads are best. With fewer, requests wait for a thread, and with more they crowd the database."
	@echo "   Open report.html for the chart. docs/how-to/thread-pool.md explains the model."

# With the examples, the dependencies have the features that the tests need, so `make test` builds nothing twice.
build: deps
	cargo build --release --locked --bins --examples

# The Rust tests that are left to `make test-long`, by the start of their names. In Python those are marked `long`.
LONG_TESTS := resume::a_signal_saves_every_kind kills::fifty_kills sweeps::a_large_sweep wide::a_period_on_the_clock \
	statistics::gls_has_no_ratio_bias networks::gls_stays_sound sequential::conditional_slope sequential::regenerative_intervals \
	mpi::results_have_the_same_bits mpi::sixty_four_ranks auto::common_random_numbers statistics::gls_warns wide::wide_and_short
PYTEST := OPENBLAS_NUM_THREADS=1 $(PYTHON) -m pytest -q -rs -n auto --maxprocesses 4 --dist worksteal tests/python

# One call compiles the program and its tests side by side.
build-tests: deps $(VENV)/installed
	@scripts/install-deps.sh browser strace
	cargo test --release --locked --no-run

test: build-tests build
	cargo test --release --locked -- $(addprefix --skip ,$(LONG_TESTS))
	$(PYTEST) -m "not long"

test-long: build-tests build
	cargo test --release --locked --test cli -- $(LONG_TESTS)
	$(PYTEST) -m long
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
	PYTHONPATH=studies $(PYTHON) benches/how_tos.py
	cargo bench --locked --bench '*'
	PYTHONPATH=studies $(PYTHON) benches/against_peers.py
	PYTHONPATH=studies $(PYTHON) benches/whole_jobs.py
	PYTHONPATH=studies $(PYTHON) benches/detailed_loop.py
	PYTHONPATH=studies $(PYTHON) benches/outside_program.py
	PYTHONPATH=studies $(PYTHON) benches/process_speed.py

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
