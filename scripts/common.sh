# shellcheck shell=bash
# What scripts/test and .ci/run share.

# Builds the tests, and prints the path of the `adjugate` command that comes with them.
# `cargo run` would pick other features of naga, and so compile wgpu a second time.
built_command() {
    cargo test --locked --no-run --message-format=json-render-diagnostics |
        sed -n 's|.*"executable":"\([^"]*/adjugate\)".*|\1|p'
}

# install_packages PACKAGE...: installs those that are missing, and says so first.
install_packages() {
    local package missing=() as_root=()
    if ! command -v apt-get >/dev/null; then
        echo "error: this is not Debian, so install its equivalents of: $*" >&2
        return 1
    fi
    for package in "$@"; do
        if [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) != installed* ]]; then
            missing+=("$package")
        fi
    done
    ((${#missing[@]})) || return 0
    echo "Installing with apt-get: ${missing[*]}" >&2
    ((EUID == 0)) || as_root=(sudo)
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -qq -y --no-install-recommends "${missing[@]}"
}

# Makes the Python tests' virtual environment, and prints its folder. It also sees the packages of
# `python3`, so that the tests use PyTorch where that has it.
python_environment() {
    local folder=${CARGO_TARGET_DIR:-$PWD/target}/python
    if ! cmp -s python/requirements-test.txt "$folder/requirements.txt"; then
        python3 -c 'import ensurepip' 2>/dev/null || install_packages python3-venv >&2
        # A command substitution does not stop at an error by itself.
        python3 -m venv --clear --system-site-packages "$folder" >&2 || return
        "$folder/bin/python" -m pip install --quiet --no-compile -r python/requirements-test.txt >&2 ||
            return
        cp python/requirements-test.txt "$folder/requirements.txt"
    fi
    echo "$folder"
}

# with_binding COMMAND ARGUMENT...: runs a command of cargo on both crates. With an example among its
# targets the dependencies get the features that the tests give them, and so are not compiled again.
with_binding() {
    PYO3_BUILD_EXTENSION_MODULE=1 cargo "$1" --locked --workspace --lib --example triangle "${@:2}"
}

# Builds the package's native module in place, so that `PYTHONPATH=python` finds all of it.
# Arguments go to cargo.
build_python_module() {
    local library
    library=$(with_binding build --message-format=json-render-diagnostics "$@" |
        sed -En 's,.*"([^"]*/libadjugate_native\.(so|dylib))".*,\1,p')
    # A new file, since a running process may have the old one mapped.
    rm -f python/adjugate/_native.abi3.so
    cp "$library" python/adjugate/_native.abi3.so
}
