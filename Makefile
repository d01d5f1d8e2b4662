PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint bench bench-station openapi

run: .venv/.runtime  ## A live cell. Pass flags as ARGS="--pairs 60".
	$(BIN)/d2dcell testbed $(ARGS)

test: .venv/.test
	$(BIN)/python -m pytest $(ARGS)

lint: .venv/.lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/check-jsonschema --builtin-schema vendor.compose-spec docker-compose.yml
	$(BIN)/hadolint docker/Dockerfile

bench: .venv/.runtime
	$(BIN)/python -m benchmarks.algorithms $(ARGS)

bench-station: .venv/.test
	$(BIN)/python -m benchmarks.load
	$(BIN)/python -m benchmarks.memory

openapi: .venv/.runtime
	$(BIN)/python -m d2dcell.api.app > openapi/openapi.json

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
	"d2dcell needs Python 3.11 or later: name one, as in make run PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.runtime: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.test: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[test]'
	touch $@ .venv/.runtime

.venv/.lint: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[test,lint]'
	touch $@ .venv/.test .venv/.runtime
