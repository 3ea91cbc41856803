PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
LOCK := requirements-dev.lock
# A folder of outside data for accuracy, recorded and paper; their docs say what it holds.
WITH_DATA := $(if $(DATA),--data "$(DATA)")

.PHONY: demo test smoke lint bench accuracy nonsmooth realistic calibration economy history recorded scale paper lock

demo: .venv/.product
	$(BIN)/opinf-nonint learn chafee-infante --option separate_process=false --stride 500 --horizon 800 --budget 2e7 --target 1e-3 --out out/demo

test: .venv/.development
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal

smoke: .venv/.development
	bash .ci/smoke

lint: .venv/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.peers
	$(BIN)/python -m benchmarks

accuracy: .venv/.peers
	$(BIN)/python -m benchmarks.accuracy $(WITH_DATA)

# The peers get the runs that our learner asked for in the locked environment.
nonsmooth: .venv/.product .venv/.with-jax
	$(BIN)/python -m benchmarks.nonsmooth --methods auto
	.venv/jax/bin/python -m benchmarks.nonsmooth --methods jax-sysid sysidentpy

realistic: .venv/.with-solvers
	.venv/solvers/bin/python -m benchmarks.realistic

calibration economy history: .venv/.product
	$(BIN)/python -m benchmarks.$@

recorded: .venv/.with-jax
	.venv/jax/bin/python -m benchmarks.recorded $(WITH_DATA)

scale: .venv/.product
	$(BIN)/python -m benchmarks.campaign

paper: .venv/.product
	$(BIN)/python -m benchmarks.paper $(WITH_DATA)

# Needs uv, which `make lint` or `make test` leaves in .venv.
lock:
	PATH="$(BIN):$$PATH" uv pip compile --quiet --universal --python-version 3.11 --all-extras --group dev \
		--no-annotate --custom-compile-command "make lock" --output-file $(LOCK) pyproject.toml

.venv/.product: pyproject.toml $(LOCK)
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"Python 3.11 or later is needed; name one, as in: make PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(PIP) --constraint $(LOCK) --editable .
	@touch $@

.venv/.development: .venv/.product
	$(PIP) --requirement $(LOCK)
	@touch $@

.venv/.peers: .venv/.product benchmarks/requirements.txt
	$(PIP) --constraint $(LOCK) --requirement benchmarks/requirements.txt
	@touch $@

# An environment of its own, for packages that the locked versions do not suit.
.venv/.with-%: pyproject.toml benchmarks/requirements-%.txt benchmarks/requirements.txt
	$(PYTHON) -m venv .venv/$*
	.venv/$*/bin/python -m pip install --quiet --disable-pip-version-check --editable . \
		--requirement benchmarks/requirements-$*.txt --requirement benchmarks/requirements.txt
	@touch $@
