PYTHON ?= python3
BIN := .venv/bin
# Each stamp stands for one install into the same .venv.
RUNS := .venv/.runs
READY := .venv/.dev
MUTMUT := .venv/.mutmut
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt
PROTOC = $(BIN)/python -m grpc_tools.protoc -Iproto --plugin=$(BIN)/protoc-gen-mypy \
	--plugin=$(BIN)/protoc-gen-mypy_grpc --python_out=$(1) --grpc_python_out=$(1) \
	--mypy_out=quiet:$(1) --mypy_grpc_out=quiet,only_sync:$(1) proto/ars/v1/*.proto
# The tests start Python hundreds of times, so let it keep what it compiles.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow test-browser soak mutants survivors bench picture lint format generate clean

demo: $(RUNS)
	$(BIN)/ars demo

test: $(READY)
	$(BIN)/pytest -n 2

test-slow: $(READY)
	$(BIN)/pytest -n 2 -m slow

test-browser: $(READY)
	$(BIN)/pytest -n 2 -m browser

# DAYS=100 runs fewer. FIRST=1000 starts from another seed.
soak: $(READY)
	$(BIN)/python -m tests.support.soak --days $(or $(DAYS),1000) --first $(or $(FIRST),0) \
		--jobs $(or $(JOBS),2)

# ONLY="swings monitor" picks files by any part of their path. JOBS=1 leaves the other cores free.
mutants: $(MUTMUT)
	PYTHONHASHSEED=0 $(BIN)/python -m tests.mutants $(if $(JOBS),--jobs $(JOBS)) $(ONLY)

survivors: $(MUTMUT)
	@$(BIN)/python -m tests.mutants --survivors $(ONLY)

bench: $(READY)
	$(BIN)/python -m tests.benchmarks

picture: $(READY)
	$(BIN)/python -m tests.support.picture

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/buf lint proto
	$(BIN)/buf breaking proto --against tests/fixtures/released.binpb
	@out=$$(mktemp -d) && trap 'rm -r $$out' EXIT && $(call PROTOC,$$out) && \
		diff -r -x __init__.py -x __pycache__ $$out/ars/v1 ars/v1 || \
		{ echo "The stubs in ars/v1 are stale: run make generate"; exit 1; }

format: $(READY)
	$(BIN)/ruff check --fix-only --quiet .
	$(BIN)/ruff format --quiet .

generate: $(READY)
	$(call PROTOC,.)
	for name in describer layout mapping scenario settings situation timetable; do \
		$(BIN)/ars schema $$name > docs/schemas/$$name.json || exit 1; done

$(BIN)/pip:
	$(PYTHON) -m venv .venv

$(RUNS): pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) -e .
	touch $@

$(READY): pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) -e '.[dev]'
	touch $@ $(RUNS)

$(MUTMUT): $(READY)
	$(INSTALL) -e '.[mutants]'
	touch $@

clean:
	rm -rf .venv build dist *.egg-info .*_cache .hypothesis .mutants
