PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/pip install --disable-pip-version-check

.PHONY: run test test-lowest test-newest lint docs reference openapi bench bench-station

run: .venv/.runtime  ## A live cell. Pass flags as ARGS="--pairs 60".
	$(BIN)/d2dcell testbed $(ARGS)

test: .venv/.test
	@$(BIN)/python -m compileall -q libs clients app  # once, and not in each process that starts
	$(BIN)/python -m pytest --numprocesses=auto --maxprocesses=8 --dist=loadfile $(ARGS)

test-lowest: .venv/.lint  ## A cell and a sweep, on the lowest versions that pyproject.toml allows.
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv/lowest
	$(BIN)/uv pip install --quiet --python .venv/lowest --resolution lowest-direct \
		--editable '.[postgres,cluster,learning]'
	.venv/lowest/bin/python -m tests.shipping.tour

NEWEST ?= python3.13
test-newest: .venv/.lint  ## The store, the API and a cell on another Python: NEWEST=python3.14.
	$(BIN)/uv venv --quiet --clear --python $(NEWEST) .venv/newest
	$(BIN)/uv pip install --quiet --compile-bytecode --python .venv/newest --editable '.[test]'
	.venv/newest/bin/python -m pytest --numprocesses=auto --maxprocesses=8 --dist=loadfile \
		tests/store tests/api tests/client/fleet

lint: .venv/.lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/check-jsonschema --builtin-schema vendor.compose-spec docker-compose.yml
	$(BIN)/hadolint docker/Dockerfile

docs: .venv/.docs  ## The manual as a site, in build/docs.
	$(BIN)/sphinx-build --quiet --fail-on-warning --nitpicky --fresh-env docs build/docs

reference: .venv/.test  ## The pages that come from the source.
	$(BIN)/python docs/reference/generate.py

openapi: .venv/.runtime
	$(BIN)/python -m d2dcell.api.app > openapi/openapi.json

bench: .venv/.test  ## One of benchmarks/, as in make bench NAME=engine.
	$(BIN)/python -m benchmarks.$(or $(NAME),algorithms) $(ARGS)

bench-station: .venv/.test
	for name in live load memory; do $(BIN)/python -m benchmarks.$$name || exit; done

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
	"d2dcell needs Python 3.11 or later: name one, as in make run PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.runtime: pyproject.toml | $(BIN)/pip
	@echo "Installing into .venv: about 150 MB to fetch and 640 MB on disk, the first time."
	$(PIP) --editable .
	@touch $@

# The generator of clients needs another Typer than ours, so it has an environment of its own.
.venv/.test: pyproject.toml | $(BIN)/pip
	@echo "Installing into .venv, with the tests' tools: about 250 MB to fetch, the first time."
	$(PIP) --editable '.[test]'
	$(PYTHON) -m venv .venv/generator
	.venv/generator/bin/pip install --disable-pip-version-check --quiet openapi-python-client
	@touch .venv/.runtime $@

.venv/.lint: .venv/.test
	$(PIP) --quiet --editable '.[lint]'
	@touch $@

.venv/.docs: .venv/.runtime
	$(PIP) --quiet --editable '.[docs]'
	@touch $@
