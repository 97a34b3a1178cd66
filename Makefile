.PHONY: test-viewer lint-viewer build setup install test demo lint bench sweep figures

# Leaves target/release/wobtrace.
build: setup
	cargo build --release --locked

# Installs libclang and Embree 4 if they are missing.
setup:
	@scripts/setup.sh

test: setup
	cargo test --locked
	$(MAKE) test-viewer

demo: build
	target/release/wobtrace render scenes/interior.toml -o demo.png -o demo.exr

# A macro declares the modules in integrators/, so `cargo fmt` does not see them.
lint:
	@scripts/setup.sh --lint
	cargo fmt --check
	find integrators -name '*.rs' -exec rustfmt --check --edition 2024 {} +
	find .ci/run scripts -type f \( -name run -o -name '*.sh' \) -exec shellcheck {} +
	cargo clippy --locked --all-targets -- -D warnings
	RUSTDOCFLAGS='-D warnings' cargo doc --locked --no-deps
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

# To add meshes of your own: make bench MESHES='a.obj b.stl'
bench: setup
	cargo bench --locked --bench solvers -- $(MESHES)

# The record of the walks' bias warnings. It takes MESHES too.
sweep: setup
	cargo bench --locked --bench warnings -- $(MESHES)

figures: build
	scripts/figures.sh
