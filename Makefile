# Every target makes the virtual environment first, if it is missing.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test test-quick test-firefox lint docs

demo: $(VENV)/.core
	$(BIN)/chainsim demo

test: $(VENV)/.dev
	$(BIN)/pytest -n auto --dist worksteal $(ARGS)

test-quick: $(VENV)/.dev
	$(BIN)/pytest -n auto --dist worksteal -m "not slow" $(ARGS)

# Later versions of Playwright send a command that Firefox ESR 153 does not know.
test-firefox: $(VENV)/.dev
	test -d $(VENV)/firefox || $(BIN)/python -m pip install --quiet --disable-pip-version-check \
		--target $(VENV)/firefox "playwright>=1.63,<1.65"
	CHAINSIM_BROWSER=firefox PYTHONPATH=$(VENV)/firefox $(BIN)/pytest -n auto --dist worksteal -m browser $(ARGS)

docs: $(VENV)/.dev
	$(BIN)/python tools/reference.py
	$(BIN)/zensical build --clean --strict

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
	"chainsim needs Python 3.11 or later. Name one, as in: make demo PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[dev]"
	@touch $@ $(VENV)/.core
