#!/usr/bin/env bash
# Installs what building needs and this machine lacks: a C linker, libclang and Embree 4.
# With --python, also the Python tools, in target/venv; with --lint, those and the other tools of
# `make lint`. With --node, Node.js and the packages that check the viewer; with --browser, those and
# Chromium. With --gmsh, the program that reads STEP files. With nothing missing, it changes nothing.
set -euo pipefail
cd "$(dirname "$0")/.."

data="${XDG_DATA_HOME:-$HOME/.local/share}/wobtrace"
cargo_home="${CARGO_HOME:-$HOME/.cargo}"
scratch="$(mktemp -d)"
trap 'rm -rf "$scratch"' EXIT

say() { printf 'setup: %s\n' "$*" >&2; }
fail() { say "$@"; exit 1; }
quoted() { printf '"%s"' "$(printf '%s' "$1" | sed 's/["\\]/\\&/g')"; }
has() { command -v "$1" >/dev/null; }

apt_get() {
    local command=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=120 "$@")
    if [ "$(id -u)" = 0 ]; then "${command[@]}"; else has sudo && sudo "${command[@]}"; fi
}

apt_update() {
    has apt-get || return 1
    if [ ! -e "$scratch/updated" ]; then
        touch "$scratch/updated"
        say "updating apt's package lists"
        apt_get update || say "apt could not update its lists"
    fi
}

with_apt() {
    apt_update || return 1
    say "installing $* with apt"
    apt_get install -y --no-install-recommends "$@" >/dev/null
}

with_brew() {
    has brew || return 1
    say "installing $* with Homebrew"
    brew install "$@"
}

# Usage: with_conda FOLDER PACKAGE...
with_conda() {
    local folder="$1" action=create tool
    shift
    for tool in micromamba mamba conda; do
        has "$tool" || continue
        if [ -d "$folder/conda-meta" ]; then action=install; fi
        say "installing $* from conda-forge with $tool, in $folder"
        "$tool" "$action" -y -q -p "$folder" --override-channels -c conda-forge "$@" && return
    done
    return 1
}

set_up_linker() {
    has cc || with_apt gcc libc6-dev ||
        fail "install a C compiler (gcc or clang; on macOS, run xcode-select --install)"
}

# With libclang 22 or later, embree4-sys's bindgen leaves out the fields of some structs.
is_too_new() {
    compgen -G "$1/libclang*[.-]2[2-9].*" >/dev/null || compgen -G "$1/clang/2[2-9]" >/dev/null ||
        compgen -G "$1/../conda-meta/libclang*-2[2-9].*" >/dev/null
}

# Prints the first of these folders that holds a libclang that will do.
folder_with_libclang() {
    local folder file
    for folder in "$@"; do
        if is_too_new "$folder"; then continue; fi
        for file in "$folder"/libclang{.dylib,.so,.so.*,-[0-9]*.so*}; do
            if [ -f "$file" ]; then printf '%s\n' "$folder" && return; fi
        done
    done
    return 1
}

# bindgen reads Embree's headers with libclang, and looks for it in these places.
bindgen_finds_libclang() {
    local named="${LIBCLANG_PATH:-}"
    if [ -z "$named" ] && [ -f "$(cargo_config)" ]; then
        named="$(sed -n "s/^LIBCLANG_PATH *= *[\"']\(.*\)[\"'].*/\1/p" "$(cargo_config)")"
    fi
    if [ -n "$named" ]; then
        [ -f "$named" ] || folder_with_libclang "$named" >/dev/null ||
            fail "LIBCLANG_PATH is $named, where there is no libclang older than 22;" \
                "mend or remove it, in the environment or in $(cargo_config)"
        return
    fi
    # Debian packages the library apart from the headers that it needs.
    if has apt-get && ! compgen -G '/usr/lib/llvm*/lib/clang/*/include/stddef.h' >/dev/null; then
        return 1
    fi
    local folder folders=(
        "$(llvm-config --prefix 2>/dev/null || echo /usr)/lib"
        /usr/lib* /usr/lib*/* /usr/lib*/*/lib* /usr/local/lib* /usr/local/llvm*/lib*
        /usr/local/opt/llvm*/lib /Library/Developer/CommandLineTools/usr/lib
        /Applications/Xcode.app/Contents/Developer/Toolchains/XcodeDefault.xctoolchain/usr/lib
    )
    # Of several, it takes the newest.
    for folder in "${folders[@]}"; do
        if is_too_new "$folder"; then return 1; fi
    done
    folder_with_libclang "${folders[@]}" >/dev/null
}

cargo_config() {
    if [ -f "$cargo_home/config" ]; then echo "$cargo_home/config"; else echo "$cargo_home/config.toml"; fi
}

# `cargo install` reads no project's settings, so the place goes in the user's own.
adopt_libclang() {
    local folder config settings
    folder="$(folder_with_libclang "$(brew --prefix 2>/dev/null || echo /opt/homebrew)"/opt/llvm*/lib \
        "${CONDA_PREFIX:-$data/libclang}/lib" "$data/libclang/lib" /usr/lib*/llvm*/lib*)" || return 1
    config="$(cargo_config)"
    # A libclang from elsewhere may not find its own <stddef.h>; the C compiler's will do.
    settings="LIBCLANG_PATH = $(quoted "$folder")
BINDGEN_EXTRA_CLANG_ARGS = $(quoted "-idirafter '$(cc -print-file-name=include)'")"
    mkdir -p "$cargo_home"
    if ! touch "$config" || grep -Eq '^ *env *[.=]|LIBCLANG_PATH|BINDGEN_EXTRA' "$config"; then
        fail "add these to the [env] table of $config, and run this again:"$'\n'"$settings"
    fi
    say "so that cargo finds libclang, adding to the [env] table of $config:"$'\n'"$settings"
    settings="$settings" awk '
        { print }
        /^ *\[ *env *\]/ { print ENVIRON["settings"]; done = 1 }
        END { if (!done) print "\n[env]\n" ENVIRON["settings"] }
    ' "$config" >"$scratch/config"
    cat "$scratch/config" >"$config"
}

finds_libclang() { bindgen_finds_libclang || adopt_libclang; }

set_up_libclang() {
    finds_libclang || { with_apt libclang-dev && finds_libclang; } ||
        { with_brew llvm@18 && finds_libclang; } ||
        { with_conda "$data/libclang" libclang=18 && finds_libclang; } ||
        fail "install a libclang older than 22 (Debian: libclang-dev; Fedora: clang-devel)," \
            "and if this still fails, set LIBCLANG_PATH to its folder"
}

build_finds_embree() {
    OUT_DIR="$scratch" "$scratch/build" >/dev/null 2>"$scratch/reason"
}

apt_has_embree_4() {
    apt_update && LC_ALL=C apt-cache policy libembree-dev | grep 'Candidate: 4\.' >/dev/null
}

# Python loads the system's libstdc++ and not conda's, and conda's later builds need that of GCC 14.
with_conda_embree() {
    with_conda "$data/embree" 'embree=4.4.0=*_0' 'tbb=2022.1.0=*_0'
}

is_too_new_for_python() {
    local runtime
    runtime="$(cc -print-file-name=libstdc++.so.6)"
    grep -qs 'CXXABI_1\.3\.15' "$data"/embree/lib/{libembree4.so.4,libtbb.so.12} &&
        ! grep -qs 'CXXABI_1\.3\.15' "$runtime"
}

set_up_embree() {
    rustc --edition 2024 -o "$scratch/build" build.rs || fail "update Rust: rustup update"
    if is_too_new_for_python; then
        with_conda_embree || say "Python will not be able to load the Embree in $data/embree"
    fi
    if build_finds_embree; then return; fi
    if [ -n "${EMBREE_DIR:-}" ]; then fail "$(cat "$scratch/reason")"; fi
    { apt_has_embree_4 && with_apt libembree-dev; } || with_brew embree ||
        with_conda_embree || with_conda "$data/embree" embree=4 ||
        fail "install Embree 4 and set EMBREE_DIR to its folder, or put micromamba, mamba," \
            "conda or brew on the PATH and run this again"
    build_finds_embree || fail "$(cat "$scratch/reason")"
}

# Usage: makes_venv PYTHON
makes_venv() {
    "$1" -c 'import sys; sys.exit(sys.version_info < (3, 10))' 2>/dev/null &&
        "$1" -m venv --clear target/venv >/dev/null 2>&1
}

set_up_python() {
    if cmp -s python/requirements.txt target/venv/requirements.txt &&
        target/venv/bin/pip --version >/dev/null 2>&1; then return; fi
    makes_venv python3 || { with_apt python3 python3-venv && makes_venv /usr/bin/python3; } ||
        { with_brew python && makes_venv "$(brew --prefix)/bin/python3"; } ||
        { with_conda "$data/python" python && makes_venv "$data/python/bin/python"; } ||
        fail "install Python 3.10 or later, with its venv module"
    say "installing the Python tools in target/venv"
    target/venv/bin/pip install --quiet --requirement python/requirements.txt
    cp python/requirements.txt target/venv/requirements.txt
}

set_up_linters() {
    if ! { cargo fmt --version && cargo clippy --version; } >/dev/null 2>&1; then
        say "installing rustfmt and clippy with rustup"
        rustup component add rustfmt clippy || fail "install rustfmt and clippy"
    fi
    has shellcheck || with_apt shellcheck || with_brew shellcheck || fail "install shellcheck"
}

set_up_node() {
    has npm || with_apt nodejs npm || with_brew node || fail "install Node.js 18 or later, with npm"
    if [ ! tests/viewer/node_modules/.package-lock.json -nt tests/viewer/package-lock.json ]; then
        say "installing the viewer's test tools with npm"
        npm --prefix tests/viewer ci --no-audit --no-fund
    fi
}

set_up_browser() {
    [ -n "${CHROMIUM:-}" ] || has chromium || has chromium-browser || has google-chrome ||
        [ -d /Applications/Chromium.app ] || [ -d "/Applications/Google Chrome.app" ] ||
        with_apt chromium || with_brew --cask chromium ||
        fail "install Chromium, or set CHROMIUM to the path of a browser like it"
}

# Conda's build is not on the PATH, so `make test` also looks in target/tools.
set_up_gmsh() {
    has gmsh || [ -x target/tools/gmsh ] || with_apt gmsh || with_brew gmsh ||
        { with_conda "$data/gmsh" gmsh && mkdir -p target/tools &&
            ln -sf "$data/gmsh/bin/gmsh" target/tools/gmsh; } ||
        fail "install gmsh, and put it on the PATH"
}

case "$*" in
    --gmsh) set_up_gmsh; exit ;;
    --node) set_up_node; exit ;;
    --browser) set_up_node; set_up_browser; exit ;;
    "" | --python | --lint) ;;
    *) fail "usage: scripts/setup.sh [--python | --lint | --node | --browser | --gmsh]" ;;
esac
has cargo || fail "install Rust, with rustup, and put cargo on the PATH"
set_up_linker
set_up_libclang
set_up_embree
if [ -n "$*" ]; then set_up_python; fi
if [ "$*" = --lint ]; then set_up_linters; fi
