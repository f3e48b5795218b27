PYTHON ?= python3

.PHONY: demo test lint docs bench-env

demo: .venv-demo/installed
	.venv-demo/bin/ctrlplace size examples/isp.xlsx --max-response 8ms --survive 1 --objective price

test: .venv/installed
	.venv/bin/pytest -n auto --dist loadfile

lint: .venv/installed
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports

docs: .venv/installed
	.venv/bin/mkdocs build

bench-env: .venv-bench/installed

.venv-demo/installed: TARGET = .
.venv/installed: TARGET = .[dev]
.venv-bench/installed: TARGET = .[bench,dev]

%/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $*
	$*/bin/python -m pip install --quiet --constraint constraints.txt --editable '$(TARGET)'
	touch $@
