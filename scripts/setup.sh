# Sourced by the other scripts: finds the repository, and installs what is missing.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=${SBM_OOC_VENV:-$root/.venv}

# Installs Debian packages.
install_packages() {
    local sudo=
    [ "$(id -u)" = 0 ] || sudo=sudo
    $sudo apt-get update -qq && $sudo apt-get install -qq -y "$@" > /dev/null
}

# need_command COMMAND PACKAGE
need_command() {
    command -v "$1" > /dev/null || install_packages "$2"
}

# Installs Python packages into a virtual environment, and enters it.
need_python() {
    if [ ! -x "$venv/bin/pip" ]; then
        python3 -m venv "$venv" || { install_packages python3-venv && python3 -m venv "$venv"; }
    fi
    export VIRTUAL_ENV=$venv PATH=$venv/bin:$PATH
    pip install --quiet --disable-pip-version-check --no-compile "$@"
}

# Installs Zig, which compiles C and links for another system or an older glibc, and Cargo's driver for it.
need_zig() {
    need_python cargo-zigbuild ziglang
}

# need_rust_for TARGET: puts a Rust that has the target's standard library on the path. If rustup cannot fetch
# that library, a whole toolchain comes from conda-forge, in the oldest version that the project claims.
need_rust_for() {
    [ -d "$(rustc --print target-libdir --target "$1")" ] && return
    local version toolchain=${CARGO_TARGET_DIR:-$root/target}/toolchain
    if [ ! -d "$toolchain/lib/rustlib/$1" ]; then
        rustup target add "$1" 2> /dev/null && return
        if ! command -v micromamba > /dev/null; then
            echo "error: Rust has no library for $1; run \`rustup target add $1\`, or install micromamba" >&2
            return 1
        fi
        version=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' "$root/Cargo.toml")
        local action=create
        [ -d "$toolchain/conda-meta" ] && action=install
        micromamba $action --quiet --yes --prefix "$toolchain" -c conda-forge "rust=$version" "rust-std-$1=$version"
    fi
    PATH=$(cd "$toolchain" && pwd)/bin:$PATH
}

# need_emulator PROCESSOR: sets the array `emulator` to a command that runs Linux programs for the processor.
need_emulator() {
    need_command "qemu-$1" qemu-user
    local debian=amd64
    [ "$1" = aarch64 ] && debian=arm64
    [ -d "/usr/$1-linux-gnu/lib" ] || install_packages "libc6-$debian-cross"
    # shellcheck disable=SC2034 # The caller reads it.
    emulator=("qemu-$1" -L "/usr/$1-linux-gnu")
}
