PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
# Each of these files marks a finished stage of the set-up.
INSTALLED := .venv/.installed
READY := .venv/.ready
DEV_READY := .venv/.dev-ready
# The two lists of requirements are complete, so pip need not look for dependencies.
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --no-deps
# Bytecode is written in advance, because later processes may not be allowed to write it. This is
# quicker than pip's own way, since it uses several cores and leaves out the packages' tests.
BYTECODE := $(BIN)/python -W ignore -m compileall -q -j 4 -x /tests/ .venv/lib src

.PHONY: setup setup-dev run kernels test test-slow lint schema docs site

setup: $(READY)

setup-dev: $(DEV_READY)

$(INSTALLED): requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(INSTALL) -r requirements.txt
	$(INSTALL) --no-build-isolation --editable .
	touch $@

$(READY): $(INSTALLED)
	$(BYTECODE)
	touch $@

$(DEV_READY): $(INSTALLED) requirements-dev.txt
	$(INSTALL) -r requirements-dev.txt
	$(BYTECODE)
	$(BIN)/python -m pip check
	touch $@

# Python writes bytecode here for just the modules that it imports. The shards are so short that
# several at once are quicker than MPI ranks for each.
run: $(INSTALLED)
	PYTHONDONTWRITEBYTECODE= $(BIN)/snakemake --cores $(CORES) --set-threads shard=1 \
		--configfile workflow/configs/quick.yaml

# Once, rather than in every process of the tests.
kernels: $(DEV_READY)
	$(BIN)/python -m compileall -q src
	$(BIN)/python tests/compile_kernels.py

test: kernels
	$(BIN)/pytest -m "not slow" --numprocesses 2 --dist loadfile

# More processes than two cores, because the tests on Slurm mostly wait.
test-slow: kernels
	$(BIN)/pytest -m slow --numprocesses 4 --dist loadgroup

lint: $(DEV_READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# After changing a key of the configuration.
schema: $(READY)
	$(BIN)/python -m brwtip.study.schema > workflow/configs/schema.json

site: $(DEV_READY)
	$(BIN)/sphinx-build --fail-on-warning --fresh-env --quiet --doctree-dir site/.doctrees docs site/html

# After running the studies: bring their figures and tables into docs/.
docs: $(DEV_READY)
	$(BIN)/python tools/refresh.py
