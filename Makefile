PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
NATIVE := $(shell find src -name '*.pyx' -o -name '*.pxd') $(wildcard src/sadm/native/*)

.PHONY: demo test lint bench fuzz sanitize clean

demo: $(VENV)/.built $(VENV)/.manual
	$(BIN)/python examples/demo.py

# Many tests start the command, which would compile itself each time where no bytecode is written.
test: $(VENV)/.built $(VENV)/.test
	$(BIN)/python -m compileall -q src
	$(BIN)/python -m pytest -q -n auto --dist worksteal

lint: $(VENV)/.built $(VENV)/.test $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" cython-lint $(filter %.pyx %.pxd,$(NATIVE))
	$(BIN)/mypy --strict src/sadm
	$(BIN)/lint-imports

bench: $(VENV)/.built $(VENV)/.test
	$(BIN)/python -m pytest -q benchmarks --benchmark-quiet

# Both need Linux and clang; see docs/fuzzing.md. For a short run: make fuzz FUZZ="--seconds 60 mxf"
fuzz: $(VENV)/.built $(VENV)/.fuzz
	$(BIN)/python -m fuzz.sanitized
	$(BIN)/python -m fuzz $(FUZZ)

sanitize: $(VENV)/.built $(VENV)/.fuzz
	$(BIN)/python -m fuzz.sanitized -q -n auto --dist worksteal
	SADM_KERNELS=portable $(BIN)/python -m fuzz.sanitized -q -n auto --dist worksteal \
		-k "burst or json or 2116 or embed or extract or test_render or test_bed"

clean:
	rm -rf $(VENV) build dist src/*.egg-info
	find src -name '*.so' -delete

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.built: pyproject.toml setup.py $(NATIVE) | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

# What the manual's examples need.
$(VENV)/.manual: pyproject.toml | $(VENV)/.built
	$(BIN)/python -m pip install -q "sadm-codec[capture,report]"
	touch $@

# An extra's packages alone, so that the kernels are not compiled once more.
$(VENV)/.test $(VENV)/.lint $(VENV)/.fuzz: $(VENV)/.%: pyproject.toml | $(VENV)/.built
	$(BIN)/python -m pip install -q "sadm-codec[$*]"
	touch $@
