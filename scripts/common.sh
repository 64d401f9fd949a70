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
