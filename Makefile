PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
READY := .venv/.ready

.PHONY: setup run kernels test test-slow lint schema docs site

setup: $(READY)

$(READY): requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -r requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@

run: $(READY)
	$(BIN)/snakemake --cores $(CORES) --configfile workflow/configs/quick.yaml

# Once, rather than in every process of the tests.
kernels: $(READY)
	$(BIN)/python -m compileall -q src
	$(BIN)/python tests/compile_kernels.py

test: kernels
	$(BIN)/pytest -m "not slow" --numprocesses 2 --dist loadfile

# More processes than two cores, because the tests on Slurm mostly wait.
test-slow: kernels
	$(BIN)/pytest -m slow --numprocesses 4 --dist loadgroup

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# After changing a key of the configuration.
schema: $(READY)
	$(BIN)/python -m brwtip.study.schema > workflow/configs/schema.json

site: $(READY)
	$(BIN)/sphinx-build --fail-on-warning --fresh-env --quiet --doctree-dir site/.doctrees docs site/html

# After running the studies: bring their figures and tables into docs/.
docs: $(READY)
	$(BIN)/python tools/refresh.py
