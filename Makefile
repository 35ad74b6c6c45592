PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint test-pulp lab figures refresh pins

run: .venv/ready  ## Run every notebook; pass options as ARGS="01 -p beta 0.9"
	$(BIN)/locnb run $(ARGS)

test: lint test-pulp  ## Lint, unit and property tests, and the notebooks against their committed outputs
	$(BIN)/pytest $(ARGS)

lint: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

test-pulp:  ## milp.py on PuLP 3.3, and on 4.x if there is a Python 3.12 or later
	PYTHON=$(PYTHON) bash .ci/test-pulp

lab: .venv/ready
	$(BIN)/jupyter lab notebooks

figures: .venv/ready  ## The full experiments
	$(BIN)/locnb run $(ARGS) --profile paper --output-dir figures

refresh: .venv/ready  ## Store fresh outputs in the notebooks, after an intended change
	$(BIN)/jupyter nbconvert --execute --inplace --ExecutePreprocessor.record_timing=False \
		--ExecutePreprocessor.store_widget_state=False $(or $(ARGS),notebooks/*.ipynb)

pins:  ## Needs uv
	uv pip compile -q --universal --python-version 3.11 --extra test --no-header --no-annotate \
		pyproject.toml -o requirements.txt

.venv/ready: requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q -r requirements.txt -e .
	touch $@
