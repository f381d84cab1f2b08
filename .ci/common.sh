# Shared by the scripts in this folder.

cd "$(dirname "$0")/.."
root=$PWD
export PIP_DISABLE_PIP_VERSION_CHECK=1
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

step() { echo "== ${SECONDS}s: $*"; }

# For checks of packaging and interfaces rather than speed. They use the folder and the settings of
# the tests' dependencies, so that those compile seldom.
unoptimised() {
    export CARGO_TARGET_DIR=$root/target
    export CARGO_PROFILE_DEV_OPT_LEVEL=0 CARGO_PROFILE_DEV_DEBUG=false CARGO_INCREMENTAL=0
}

# Installs the Debian package of each COMMAND:PACKAGE whose command is missing.
need() {
    local missing=()
    for pair; do command -v "${pair%:*}" >/dev/null || missing+=("${pair#*:}"); done
    if ((${#missing[@]})); then
        apt-get update -qq
        DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "${missing[@]}"
    fi
}

# Enters a virtual environment with the Python tools. Its place is fixed, because PyO3 is rebuilt
# for each new path to Python.
enter_python() {
    python3 -c 'import ensurepip' 2>/dev/null || need ensurepip:python3-venv
    [ -x "$root/target/venv/bin/pip" ] || python3 -m venv "$root/target/venv"
    source "$root/target/venv/bin/activate"
    pip install --quiet 'maturin~=1.16' 'mypy~=2.5.0' 'pytest~=9.2' 'ruff~=0.17.8' numpy scipy \
        matplotlib scikit-fem
    pip uninstall --quiet --yes multisplit 2>/dev/null
}

# The latest release. What was written against it must keep working.
release=6622b4e

# Unpacks that release into $scratch/release.
unpack_release() {
    git cat-file -e "$release^{commit}" 2>/dev/null || git fetch --quiet --unshallow
    mkdir "$scratch/release"
    git archive "$release" | tar -x -C "$scratch/release"
}
