# Each target sets up the environment that it needs first.

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PLAIN := $(VENV)-plain
READER := $(VENV)-reader
EXPORT := $(VENV)-export
INSTALL := -m pip install --quiet --no-compile

# Only the modules that are used get compiled, and each must be compiled only once.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint pytest test-install test-export labeller

demo: $(VENV)/.core
	$(BIN)/python -m pipelines.build --db synth --out demo

test: $(VENV)/.dev
	@$(MAKE) --no-print-directory -j 2 lint pytest

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

pytest: $(VENV)/.dev
	$(BIN)/pytest -q -n 2 --dist worksteal

# What `pip install .` builds is read where there is nothing but datasets and transformers.
test-install: $(READER)/.reader | $(PLAIN)/bin/python
	$(PLAIN)/bin/python $(INSTALL) .
	$(READER)/bin/python -I tests/installed/read_demo.py $(PLAIN)/bin/python

# The export extra is 2 GB and pins an older LiteRT, so it has an environment of its own.
test-export: $(EXPORT)/.export
	$(EXPORT)/bin/pytest -q tests/train/labeller -k export

# The shipped labeller, its training records and its figures, from the databases in $(DATA)/<db>/.
DATA ?= data
STEPS ?= 30000
TRAINED_ON := mitdb svdb vfdb cudb ludb qtdb rdb ptbxl chapman challenge2017 cpsc2021
LEFT_OUT := georgia cpsc2018 cpsc2018_extra
UNLABELLED := -m pipelines.build --source $(DATA) --model none --leads all
labeller: $(VENV)/.dev $(EXPORT)/.export
	$(BIN)/python $(UNLABELLED) --out runs/corpus-train --db $(TRAINED_ON)
	$(BIN)/ecgcorpus train labeller --corpus runs/corpus-train --out runs/labeller --steps $(STEPS) \
	    --noise $(DATA)/nstdb
	$(EXPORT)/bin/ecgcorpus export runs/labeller --corpus runs/corpus-train
	$(BIN)/python $(UNLABELLED) --out runs/corpus-test --db $(TRAINED_ON) $(LEFT_OUT)
	$(BIN)/python -m benchmarks.accuracy runs/corpus-test --rates 100 \
	    --model runs/labeller/labeller.tflite --json runs/labeller/accuracy.json
	cd runs/labeller && cp labeller.pt labeller.tflite training_records.json.gz accuracy.json ../../models

.PRECIOUS: %/bin/python
%/bin/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "ecgcorpus needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv $*

$(VENV)/.core: pyproject.toml | $(BIN)/python
	$(BIN)/python $(INSTALL) -e .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python $(INSTALL) -e '.[dev]'
	touch $@ $(VENV)/.core

$(READER)/.reader: | $(READER)/bin/python
	$(READER)/bin/python $(INSTALL) datasets transformers
	touch $@

$(EXPORT)/.export: pyproject.toml | $(EXPORT)/bin/python
	$(EXPORT)/bin/python $(INSTALL) -e '.[export]' pytest torch==2.13.0
	touch $@
