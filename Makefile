# The pinned libraries have wheels for these versions of Python. The first that is installed is used.
SUITABLE := import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 14))
PYTHON ?= $(shell for name in python3 python3.14 python3.13 python3.12 python3.11; do \
	$$name -c '$(SUITABLE)' 2>/dev/null && echo $$name && exit; done; echo python3)
BIN := .venv/bin
BUILD := $(BIN)/jupyter-book build . --all -W -n --keep-going
# nbval needs all cells of a notebook in one process, hence loadfile. The notebooks come first in
# pyproject.toml and are kept there, so that neither core is left with a long one at the end.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder
BUILT := _build/html/.built
SOURCES := _config.yml _toc.yml chapters $(wildcard chapters/*.* _static/*) \
	$(shell find _ext l1book -name '*.py')

# Notebooks must run on this environment's Python, whatever kernels the user has installed.
export JUPYTER_PREFER_ENV_PATH := 1
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: book lint quick test sweep hosted lowest mutants lab pdf bench clean suitable-python

# Only the notebooks whose outputs may have changed are run; _build/executed holds the others.
book: .venv/.ready
	rm -rf _build/html
	$(BUILD)
	@touch $(BUILT)
	@echo "The book is at $(CURDIR)/_build/html/index.html"

lint: .venv/.ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

quick: lint
	$(PYTEST) -m "not slow and not sweep" tests l1book

test: lint .venv-hosted/.ready
	@$(MAKE) --no-print-directory $(BUILT)
	$(PYTEST)

# What is too slow for every change. The workflow runs it each week.
sweep: hosted lowest
	$(PYTEST) -m sweep --ignore tests/book/test_hosted.py tests

# Every portable copy, with Colab's versions.
hosted: .venv/.ready .venv-hosted/.ready
	@$(MAKE) --no-print-directory $(BUILT)
	$(PYTEST) --dist load -m "sweep or not sweep" tests/book/test_hosted.py

# The module's tests and the chapters, with the lowest versions that pyproject.toml allows.
lowest: .venv-lowest/.ready
	PATH="$(CURDIR)/.venv-lowest/bin:$$PATH" $(subst $(BIN),.venv-lowest/bin,$(PYTEST)) \
		--ignore tests/book chapters tests l1book

mutants: .venv/.ready
	$(BIN)/python -m mutants --jobs 2

lab: .venv/.ready
	$(BIN)/jupyter lab chapters

pdf: .venv/.ready
	@for tool in latexmk xelatex; do command -v $$tool >/dev/null || { \
		echo "make pdf needs $$tool. On Debian or Ubuntu, install: latexmk texlive-xetex"; \
		echo "texlive-latex-extra texlive-fonts-recommended fonts-freefont-otf tex-gyre"; \
		exit 1; }; done
	$(BUILD) --builder latex
	$(MAKE) -C _build/latex LATEXMKOPTS="-quiet -halt-on-error -interaction=nonstopmode"
	@# A character that the fonts lack is left out in silence. Add it to the preamble in _config.yml.
	@! grep "Missing character" _build/latex/l1book.log
	@echo "The book is at $(CURDIR)/_build/latex/l1book.pdf"

bench: .venv/.ready .venv-bench/.ready
	.venv-bench/bin/python benchmarks/peers.py
	.venv-bench/bin/python benchmarks/growth.py
	.venv-bench/bin/python benchmarks/variation.py
	.venv-bench/bin/python benchmarks/limited_angles.py
	.venv-bench/bin/python benchmarks/rivals.py
	$(BIN)/python benchmarks/build.py

clean:
	rm -rf _build

$(BUILT): $(SOURCES) .venv/.ready
	@$(MAKE) --no-print-directory book

suitable-python:
	@$(PYTHON) -c '$(SUITABLE)' || { \
		echo "The book needs Python 3.11 to 3.14, and $(PYTHON) is $$($(PYTHON) -V 2>&1)."; \
		echo "Install one of those. If it is not on the PATH, run: make PYTHON=/path/to/python3.13"; \
		exit 1; }

.venv/.ready: requirements.txt pyproject.toml | suitable-python
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -r requirements.txt -e .
	@touch $@

.venv-hosted/.ready: tests/book/hosted.txt | suitable-python
	$(PYTHON) -m venv --clear .venv-hosted
	@# A later Python may have no wheels of these versions. The tests that need them then skip.
	-.venv-hosted/bin/python -m pip install --quiet --only-binary :all: -r tests/book/hosted.txt \
		&& touch $@

# pip cannot ask for the lowest versions, and uv can. They have wheels only for the oldest Python.
# A later PyProximal cannot be imported with the lowest PyLops.
.venv-lowest/.ready: pyproject.toml .venv/.ready
	$(BIN)/uv venv --quiet --clear --seed --python 3.11 .venv-lowest
	$(BIN)/uv pip compile --quiet --python .venv-lowest --resolution lowest-direct --no-deps \
		--all-extras pyproject.toml --output-file .venv-lowest/lowest.txt
	.venv-lowest/bin/python -m pip install --quiet -r .venv-lowest/lowest.txt -e . \
		pytest pytest-xdist nbval nbclient hypothesis pandas nxtomo sphinx setuptools \
		pyproximal==0.12.0
	@touch $@

.venv-bench/.ready: benchmarks/requirements.txt pyproject.toml | suitable-python
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/python -m pip install --quiet -r benchmarks/requirements.txt -e .
	@touch $@
