PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo test lint clean

demo: $(VENV)/installed
	@scratch=$$(mktemp -d) && cp Scripts_and_Parameters_files/Start/* $$scratch && cd $$scratch && \
	$(BIN)/python -m Prog.main && $(BIN)/python -m Analysis.ana * && echo "The files of this run are in $$scratch"

test: $(VENV)/developed
	$(BIN)/python -m pytest -n auto

lint: $(VENV)/developed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint $$(find Libraries Prog -name '*.pyx' -o -name '*.pxd')
	$(BIN)/mypy

clean:
	rm -rf $(VENV) build

# An editable install recompiles on import, so the build tools stay in the environment.
$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) meson-python ninja cython numpy scipy
	$(INSTALL) --no-build-isolation --editable .
	touch $@

$(VENV)/developed: $(VENV)/installed
	$(INSTALL) --no-build-isolation --editable '.[dev,mpi,notebooks]'
	touch $@
