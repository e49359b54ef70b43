# Each target installs what it needs into .venv first. `make help` lists them.

PYTHON ?= python3
VENV ?= .venv
SEEDS ?= 1 2 3 4 5

BIN := $(VENV)/bin
READY := $(VENV)/.installed
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest
FLOORS := .venv-floors
BEYOND_THE_LIBRARY := mclib/course mclib/__main__.py tests/book tests/course tests/faults \
	tests/mutants $(addprefix tests/test_,faults.py mutants.py packaging.py released_names.py) \
	tests/reach.py
# The cells of a notebook share a kernel, so a file must stay on one worker.
PARALLEL := -n auto --maxprocesses 8 --dist loadfile
NBVAL := --nbval-lax --nbval-current-env
# --all reads every page again, so a warning cannot hide behind an earlier build.
BUILD := $(BIN)/jupyter-book build . --all --warningiserror --keep-going

.PHONY: book test lab author pdf lint browser packaging floors bench calibrate faults mutants reach seeds clean help

book: $(READY) ## Execute every notebook and build the site in _build/html
	$(BUILD)

test: $(READY) ## Run the unit tests, the doctests and every notebook
	$(PYTEST) $(PARALLEL) $(NBVAL) tests mclib book

lab: $(READY) ## Make or update your workbook, in workbook/, and open it in JupyterLab
	$(BIN)/mclib start workbook

author: $(READY) ## Open the sources in book/ in JupyterLab, to write chapters
	$(BIN)/jupyter lab --ServerApp.root_dir=book

pdf: $(READY) ## Build the printed edition in _build/latex (needs XeLaTeX)
	@command -v xelatex >/dev/null && command -v latexmk >/dev/null || \
		{ echo "make pdf needs xelatex and latexmk: see the README"; exit 1; }
	$(BUILD) --builder latex
	cd _build/latex && latexmk -xelatex -interaction=nonstopmode -halt-on-error \
		-silent -norc monte-carlo-methods.tex
	@! grep "Missing character" _build/latex/monte-carlo-methods.log
	@echo "The printed edition is _build/latex/monte-carlo-methods.pdf"

lint: $(READY) ## Run ruff and mypy
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

browser: book ## Test the built site and JupyterLab in Chromium
	$(PYTEST) $(PARALLEL) -m browser tests/book

packaging: $(READY) ## Install a wheel and a git URL into clean environments
	$(PYTEST) -m packaging tests/test_packaging.py

floors: ## Run the library's tests on the oldest NumPy, SciPy and Numba allowed
	@$(PYTHON) -c 'import sys; sys.exit("The oldest NumPy needs Python 3.11 or 3.12: try make floors PYTHON=python3.11" if not (3, 11) <= sys.version_info[:2] <= (3, 12) else 0)'
	test -x $(FLOORS)/bin/pip || $(PYTHON) -m venv $(FLOORS)
	$(FLOORS)/bin/python -m pip install --requirement tests/requirements-floors.txt
	OPENBLAS_NUM_THREADS=1 $(FLOORS)/bin/python -m pytest $(PARALLEL) tests mclib \
		$(addprefix --ignore ,$(BEYOND_THE_LIBRARY))

bench: $(READY) ## Time mclib beside its peers
	$(BIN)/python -m benchmarks

calibrate: $(READY) ## Measure how often the 95% intervals cover the truth
	$(BIN)/python -m benchmarks.calibration

faults: $(READY) ## Plant faults in mclib and see which tests catch them
	$(BIN)/python -m tests.faults

mutants: $(READY) ## Mutate the worked solutions and see which the graders reject
	$(BIN)/python -m tests.mutants --jobs 2

reach: $(READY) ## List the lines of mclib that no chapter runs
	$(BIN)/python -m tests.reach

seeds: $(READY) ## Run every notebook under five other seeds
	for seed in $(SEEDS); do \
		MCLIB_SEED=$$seed $(PYTEST) -q $(PARALLEL) $(NBVAL) book || exit 1; \
	done

clean: ## Remove what was built, but not .venv
	rm -rf _build build dist .hypothesis .mypy_cache .pytest_cache .ruff_cache

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z]+:.*## / {printf "%-10s %s\n", $$1, $$2}' Makefile

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit("The versions in requirements.txt need Python 3.11 to 3.14: try make PYTHON=python3.13" if not (3, 11) <= sys.version_info[:2] <= (3, 14) else 0)'
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --requirement requirements.txt --editable .
	touch $@
