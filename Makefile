# Each target sets up what it needs in .venv. Choose the interpreter with: make demo PYTHON=python3.12
PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --prefer-binary
# The tested versions may have no wheel for an older system, which then gets the newest that it can run.
install = $(PIP) -c constraints.txt -e "$(1)" || $(PIP) -e "$(1)"

.PHONY: demo run console doctor test lint chromium

demo run console doctor: .venv/installed
	$(BIN)/floorkeeper $@

test: .venv/installed-dev chromium
	$(BIN)/python -m pytest -q -n 4 --dist loadgroup

chromium: .venv/installed-dev
	$(BIN)/python -m tests.console.chromium

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

.venv/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "Floorkeeper needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/installed: pyproject.toml constraints.txt | .venv/pyvenv.cfg
	@echo "Installing into .venv; the first time takes a minute or two."
	@$(call install,.)
	@echo "The floorkeeper command is in $(BIN). To have it on your PATH: . $(BIN)/activate"
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | .venv/pyvenv.cfg
	@echo "Installing the test tools into .venv."
	@$(call install,.[dev])
	@touch $@ .venv/installed
