.PHONY: test-viewer lint-viewer build setup install test demo lint bench sweep sweep-walks figures
.PHONY: wheel test-python bench-library

# The Python tools, which scripts/setup.sh installs.
VENV := PATH="$(CURDIR)/target/venv/bin:$$PATH" PYTHONDONTWRITEBYTECODE=1
INSTALL := target/venv/bin/python -m pip install --quiet --force-reinstall --no-deps

# maturin patches Cargo's own copy of the module to load the wheel's Embree, and no later build can
# use that copy. So it is removed, and beforehand too in case a build was cut short.
FORGET_MODULE := rm -f target/*/deps/lib_native.so target/*/deps/lib_native.dylib
define MATURIN
$(FORGET_MODULE)
$(VENV) maturin build --locked --auditwheel repair $(1)
$(FORGET_MODULE)
endef

# Leaves target/release/wobtrace.
build: setup
	cargo build --release --locked

# Installs libclang and Embree 4 if they are missing.
setup:
	@scripts/setup.sh

test: setup
	@scripts/setup.sh --gmsh
	PATH="$$PATH:$(CURDIR)/target/tools" cargo test --locked
	$(MAKE) test-viewer
	$(MAKE) test-python

# Of a wheel like the one that users get, but quicker to build.
test-python:
	@scripts/setup.sh --python
	rm -rf target/test-wheel
	$(call MATURIN,--out target/test-wheel)
	$(INSTALL) target/test-wheel/*.whl
	$(VENV) pytest

# Leaves one wheel in target/wheels, with Embree in it.
wheel:
	@scripts/setup.sh --python
	rm -f target/wheels/wobtrace-*.whl
	$(call MATURIN,--release --out target/wheels)

demo: build
	target/release/wobtrace render scenes/interior.toml -o demo.png -o demo.exr

# A macro declares the modules in integrators/, so `cargo fmt` does not see them.
lint:
	@scripts/setup.sh --lint
	cargo fmt --all --check
	find integrators -name '*.rs' -exec rustfmt --check --edition 2024 {} +
	find .ci/run scripts -type f \( -name run -o -name '*.sh' \) -exec shellcheck {} +
	$(VENV) cargo clippy --locked --workspace --all-targets -- -D warnings
	cargo clippy --locked --no-default-features -- -D warnings
	RUSTDOCFLAGS='-D warnings' cargo doc --locked --no-deps
	$(VENV) ruff check
	$(VENV) ruff format --check
	$(VENV) mypy
	$(MAKE) lint-viewer

# The viewer's page, in Chromium. With the example, the program is the one that `cargo test` built.
test-viewer: setup
	@scripts/setup.sh --browser
	cargo build --locked --bin wobtrace --example tutorial
	npm --prefix tests/viewer test

lint-viewer:
	@scripts/setup.sh --node
	npm --prefix tests/viewer run lint

# Into ~/.cargo/bin.
install: setup
	cargo install --locked --path .

# Every variable is optional, and benches/solvers/main.rs explains them:
# make bench ONLY='peers scaling' MESHES='a.obj b.stl' PEERS=peers.jsonl OTHER=old/wobtrace
bench: setup
	cargo bench --locked --bench solvers -- $(ONLY) $(MESHES) $(PEERS) $(OTHER:%=--other=%)

# The default solver's error bars, on random thin parts with known answers.
sweep: setup
	cargo bench --locked --bench sweep

# The record of the walks' bias warnings. It takes MESHES too.
sweep-walks: setup
	cargo bench --locked --bench warnings -- $(MESHES)

bench-library: wheel
	cargo bench --locked --bench library
	$(INSTALL) target/wheels/*.whl
	$(VENV) python benches/library/python.py cargo bench --quiet --locked --bench library --

figures: build
	scripts/figures.sh
