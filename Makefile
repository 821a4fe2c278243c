# Each target installs what it needs, at the versions in .ci/tested.txt.
PYTHON ?= python3
BIN := .venv/bin
FLOORS := .venv-floors
INSTALL := install --quiet --disable-pip-version-check
# A process for each core. A file's tests share their fixtures, so they stay together, and the browser's must come last.
PARALLEL := -n auto --maxprocesses 8 --dist loadfile --no-loadscope-reorder

.PHONY: run test test-all test-slow lint floors bench docs pins

run: .venv/installed
	$(BIN)/pofrm $(ARGS)

test: .venv/installed-dev
	$(BIN)/pytest $(PARALLEL) -m "not slow" $(ARGS)

# Those that need a browser, the real photos and tables, the network's weights or a cluster.
test-slow: .venv/installed-dev
	$(BIN)/pytest $(PARALLEL) -m slow $(ARGS)

test-all: test test-slow

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The tests again, with every dependency at the lowest version that pyproject.toml allows.
floors: $(FLOORS)/installed
	$(FLOORS)/bin/pytest $(PARALLEL) --ignore tests/browser $(ARGS)
	$(FLOORS)/bin/pytest tests/browser/test_dashboard.py

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks.speed $(ARGS)

# Write the commands, flags and keys of docs/reference.md from their declarations.
docs: .venv/installed-dev
	$(BIN)/python -m docs.make_reference

# Move the tested versions up to the newest. Run `make test` before you commit them.
pins: | $(BIN)/pip
	$(BIN)/pip $(INSTALL) uv
	$(BIN)/uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 --fork-strategy fewest --upgrade \
		--no-annotate --custom-compile-command "make pins" --quiet -o .ci/tested.txt

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "POFRM needs Python 3.11 or later; try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml .ci/tested.txt | $(BIN)/pip
	$(BIN)/pip $(INSTALL) -r requirements.txt
	@touch $@

.venv/installed-dev: pyproject.toml .ci/tested.txt | $(BIN)/pip
	$(BIN)/pip $(INSTALL) -c .ci/tested.txt -e ".[dev]"
	@touch $@ .venv/installed

$(FLOORS)/installed: pyproject.toml
	$(PYTHON) -m venv --clear $(FLOORS)
	$(PYTHON) .ci/floors.py > $(FLOORS)/floors.txt
	$(FLOORS)/bin/pip $(INSTALL) -c $(FLOORS)/floors.txt -e ".[dev]"
	@touch $@
