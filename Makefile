PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
export PYO3_PYTHON := $(abspath $(BIN)/python)
export PIP_DISABLE_PIP_VERSION_CHECK := 1

.PHONY: build demo figures test lint check-install bench paper
.PHONY: wheels test-arm check-firmware estimate-arm

build: $(VENV)/.dev
	@test -d target/release || echo "Compiling the Rust core; only the first time is slow." >&2
	@log=$$(VIRTUAL_ENV="$(abspath $(VENV))" $(BIN)/maturin develop --release 2>&1) || { echo "$$log" >&2; exit 1; }

demo: build
	@$(BIN)/tecusum demo

figures: build
	@$(BIN)/tecusum demo --plot docs/figures/demo.png

test: build
	@echo "Rust tests"
	@log=$$(cargo test --workspace --exclude tecusum-bindings 2>&1) || { echo "$$log" >&2; exit 1; }; \
		echo "$$log" | awk '/^test result/ { passed += $$4 } END { print passed " passed" }'
	@echo "Python tests"
	@$(BIN)/pytest -q

lint: build
	cargo fmt --all --check
	cargo fmt --check --manifest-path cross/firmware/Cargo.toml
	cargo fmt --check --manifest-path bench/rust/Cargo.toml
	cargo clippy --workspace --all-targets --quiet -- -D warnings
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

check-install: $(VENV)/.dev
	@.ci/check-install

wheels: $(VENV)/.dev
	@cross/build-wheels

test-arm: wheels
	@cross/test-arm

check-firmware:
	@cross/check-firmware

estimate-arm:
	@cross/estimate-cycles

$(BIN)/pip:
	@command -v cargo >/dev/null || { echo "tecusum needs Rust, and cargo is not on the PATH." >&2; exit 1; }
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("tecusum needs Python 3.11 or later; set PYTHON.")'
	@echo "Setting up $(VENV)" >&2
	@$(PYTHON) -m venv $(VENV)
	@$(BIN)/pip install --quiet "pip>=25.1"

# One stamp for each dependency group of pyproject.toml.
.PRECIOUS: $(VENV)/.%
$(VENV)/.%: pyproject.toml | $(BIN)/pip
	@$(BIN)/pip install --quiet --group $*
	@touch $@

bench: build $(VENV)/.bench
	@$(BIN)/python -m bench.speed --publish
	@cd bench/rust && cargo bench --quiet --bench micro

paper: build $(VENV)/.bench
	@$(BIN)/python -m bench.paper
