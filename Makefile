PYTHON ?= python3
VENV ?= .venv
RUN := $(VENV)/bin/python
BUILD_REQUIRES := import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))['build-system']['requires'], sep='\n')

.PHONY: demo test test-slow lint build clean

demo: build
	$(RUN) -m pyqc demo

test: build $(VENV)/dev.stamp
	$(RUN) -m pytest -q

test-slow: build $(VENV)/dev.stamp
	$(RUN) -m pytest -q -m slow

lint: $(VENV)/dev.stamp
	$(RUN) -m ruff check .
	$(RUN) -m ruff format --check .
	$(RUN) -m mypy

build: $(VENV)/install.stamp
	$(RUN) setup.py --quiet build_ext --inplace

clean:
	rm -rf build pyqc.egg-info
	find pyqc -name '*.so' -delete

$(VENV)/install.stamp: pyproject.toml
	$(PYTHON) -c "import sys; sys.exit('pyqc needs Python 3.11 or later' if sys.version_info < (3, 11) else 0)"
	$(PYTHON) -m venv $(VENV)
	$(RUN) -c "$(BUILD_REQUIRES)" > $(VENV)/build-requires.txt
	$(RUN) -m pip install --quiet -r $(VENV)/build-requires.txt
	$(RUN) -m pip install --quiet --no-build-isolation --editable .
	touch $@

$(VENV)/dev.stamp: $(VENV)/install.stamp
	$(RUN) -m pip install --quiet --no-build-isolation --editable '.[dev]'
	touch $@
