PYTHON ?= python3
BIN := .venv/bin
PIN := uv pip compile -q --universal --python-version 3.11 --no-header --no-annotate pyproject.toml

.PHONY: run lab book test lint test-pulp test-install test-oldest test-wheels test-browser test-course \
	figures refresh benchmarks pins

run: .venv/ready  ## Run every notebook; pass options as ARGS="01 -p beta 0.9"
	$(BIN)/locnb run $(ARGS)

lab: .venv/ready  ## JupyterLab, open at notebook 00; pass its options as ARGS="--port 8890"
	$(BIN)/locnb lab . $(ARGS)

book: .venv/with-book  ## The static site, in site/
	$(BIN)/python -m book site

test: lint test-pulp  ## Lint, unit and property tests, and the notebooks against their committed outputs
	$(BIN)/pytest -n auto --dist loadgroup --no-loadscope-reorder $(ARGS)

lint: .venv/with-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test-pulp:  ## locnb.milp on PuLP 3.3, and on 4.x if there is a Python 3.12 or later
	PYTHON=$(PYTHON) bash .ci/test-pulp

test-install: .venv/with-test  ## Install from a wheel and from a git URL, and run outside the checkout
	bash .ci/test-install $(ARGS)

test-oldest:  ## The tests, on the oldest versions that pyproject.toml allows; needs uv
	uv venv -q --clear --python $(PYTHON) .venv-oldest
	uv pip install -q --python .venv-oldest --resolution lowest-direct -e .
	uv pip freeze -q --python .venv-oldest --exclude-editable > .venv-oldest/pins.txt
	uv pip install -q --python .venv-oldest -c .venv-oldest/pins.txt -e ".[test]"
	.venv-oldest/bin/pytest -n auto --dist loadgroup --no-loadscope-reorder $(or $(ARGS),tests)

test-wheels:  ## Every pin has a wheel for Windows, both Macs and Linux; needs uv
	for python in 3.11 3.13; do \
		for platform in x86_64-pc-windows-msvc x86_64-apple-darwin aarch64-apple-darwin x86_64-manylinux_2_28; do \
			MACOSX_DEPLOYMENT_TARGET=14.0 uv pip compile -q requirements.txt --only-binary :all: \
				--python-version $$python --python-platform $$platform > /dev/null || exit 1; \
		done; \
	done

test-browser: .venv/with-test .venv/with-browser .venv/with-course book  ## JupyterLab, the report and the book; needs Chromium
	$(BIN)/pytest tests/browser/in_*.py $(ARGS)

test-course: .venv/with-test .venv/with-course  ## nbgrader marks the solutions and a blank copy
	$(BIN)/pytest -n auto tests/course.py $(ARGS)

figures: .venv/ready  ## The full experiments
	$(BIN)/locnb run $(or $(ARGS),01 02 03 04 05 06) --profile paper --output-dir figures

refresh: .venv/ready  ## Store fresh outputs in the notebooks, after an intended change
	$(BIN)/jupyter nbconvert --execute --inplace --ExecutePreprocessor.record_timing=False \
		$(or $(ARGS),notebooks/*.ipynb notebooks/audits/*.ipynb)

benchmarks: .venv/ready .venv-peers/ready  ## Measure, into docs/benchmarks.csv; ARGS names some of them
	$(BIN)/python -m benchmarks $(ARGS)

pins:  ## Needs uv
	$(PIN) --extra test --extra book --extra browser --extra course -o requirements-dev.txt
	$(PIN) -c requirements-dev.txt -o requirements.txt

.venv/ready: requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q -r requirements.txt -e .
	touch $@

.venv/with-%: .venv/ready requirements-dev.txt
	$(BIN)/python -m pip install -q -c requirements-dev.txt -e ".[$*]"
	touch $@

.venv-peers/ready: benchmarks/requirements.txt
	-python=$$(bash .ci/newer-python) && $$python -m venv .venv-peers && \
		.venv-peers/bin/python -m pip install -q -r $< && touch $@
