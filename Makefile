PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
ARGS ?=

.PHONY: install train test lint check ui constraints

install: $(VENV)/.installed

# With pip, whose torch wheel can be a CPU build. Hatchling builds without a second environment.
$(VENV)/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt hatchling editables
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt --no-build-isolation \
		-e '.[dev,ray,postgres]'
	touch $@

train: install
	$(BIN)/python train.py $(ARGS)

ui: install
	$(BIN)/pvbid ui $(ARGS)

test: install
	$(BIN)/pytest --numprocesses=auto --maxprocesses=4 --dist=loadgroup $(ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

check: lint test

# Pins what is installed now.
constraints:
	$(BIN)/pip list --format=freeze --exclude-editable --exclude pip --disable-pip-version-check \
		| sed 's/+cpu$$//' > constraints.txt
