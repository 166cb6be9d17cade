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
