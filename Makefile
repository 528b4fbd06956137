# Every target does its own set-up, in a virtual environment under .venv.
PYTHON ?= python3
BIN := .venv/bin
# The tests start many short processes, which should neither compile the source again nor start threads for numpy.
PYTEST := env -u PYTHONDONTWRITEBYTECODE OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --dist worksteal

.PHONY: run demo test test-slow test-long lint format bench soak soak-real kills scenarios dashboards pins clean

run: .venv/.runtime  ## watch the live exchange; ARGS="--config config.yaml" passes options
	@$(BIN)/sar-monitor run $(ARGS)

demo: .venv/.runtime  ## the same daemon on a simulated exchange, offline
	@$(BIN)/sar-monitor demo $(ARGS)

test: .venv/.dev  ## all but the slow tests; ARGS="tests/web" runs every test there, slow or not
	$(PYTEST) $(if $(filter tests/% ./tests/%,$(ARGS)),,-m "not slow") $(ARGS)

test-slow: .venv/.dev  ## the rest: whole daemons, real servers, and the long runs in a short form
	$(PYTEST) -m slow $(ARGS)

test-long: .venv/.dev  ## both, at full length
	LONG_TESTS=1 $(PYTEST) $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

format: .venv/.dev
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

bench: .venv-bench/.ready  ## ARGS="frames evaluation" runs only those, ARGS="--against COMMIT" gives ratios, and ARGS=--help has more
	.venv-bench/bin/python -m benchmarks $(ARGS)

soak: .venv/.dev  ## a simulated month of faults and incidents; `make test-slow` runs a short form
	$(BIN)/python -m tests.soak month $(ARGS)

soak-real: .venv/.dev  ## twenty minutes of faults against a process, in real time
	$(BIN)/python -m tests.soak real $(ARGS)

kills: .venv/.dev  ## kill -9, 200 times; `make test-slow` runs a short form
	$(BIN)/python -m tests.soak kills $(ARGS)

scenarios: .venv/.dev  ## pages in crises, calm weeks and real series; ARGS="--reuse .scenarios" keeps the samples
	$(BIN)/python -m tests.scenarios $(ARGS)

dashboards:
	$(PYTHON) deploy/grafana/build.py

pins: .venv/.dev  ## the image's exact dependencies, with hashes and no index URL
	$(BIN)/uv pip compile --quiet --generate-hashes --no-header --no-annotate --python-version 3.11 --python-platform linux \
		--upgrade --output-file deploy/requirements.txt pyproject.toml

clean:
	rm -rf .venv .venv-bench dist .mypy_cache .pytest_cache .ruff_cache .hypothesis

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.runtime: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/.dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	@touch $@ .venv/.runtime

.venv-bench/.ready: pyproject.toml
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/pip install --quiet --editable '.[bench]'
	@touch $@
