PYTHON ?= python3
BIN := .venv/bin
INSTALL := -m pip install --quiet

.PHONY: app browser demo test test-slow lint lowest bench coverage

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python $(INSTALL) --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python $(INSTALL) --editable ".[dev]"
	touch $@ .venv/installed

app: .venv/installed
	$(BIN)/python $(INSTALL) --editable ".[app]"
	$(BIN)/tracerfit app

# The app's tests need Chromium, and skip without it. CI installs it.
browser:
	command -v chromium || (apt-get update --quiet && apt-get install --yes --quiet --no-install-recommends chromium fonts-dejavu-core)

demo: .venv/installed
	mkdir -p demo
	cd demo && ../$(BIN)/tracerfit example column

test: .venv/installed-dev
	$(BIN)/python -m compileall -q forward invert
	$(BIN)/python -m pytest --quiet --numprocesses auto -m "not slow"

# Cross-checks that take many seconds each.
test-slow: .venv/installed-dev
	$(BIN)/python -m pytest --quiet --numprocesses auto -m slow

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

# The tests, with every dependency at the lowest version that pyproject.toml declares.
lowest:
	$(PYTHON) -m venv --clear .venv/lowest
	sed -n 's/^.*"\([a-z0-9-]*\)>=\([0-9.]*\)".*/\1==\2/p' pyproject.toml | grep -v -e setuptools -e "^==" > .venv/lowest/pins.txt
	.venv/lowest/bin/python $(INSTALL) --constraint .venv/lowest/pins.txt --editable ".[dev]"
	.venv/lowest/bin/python -m pytest --quiet --numprocesses auto

# In an environment of its own: corner imports ArviZ where that is installed, which would flatter a baseline.
bench: | $(BIN)/python
	$(PYTHON) -m venv .venv/bench
	.venv/bench/bin/python $(INSTALL) ".[bench]"
	.venv/bench/bin/python -m tests.benchmarks.speed

coverage: .venv/installed
	$(BIN)/python -m tests.benchmarks.coverage
