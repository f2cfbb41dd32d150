#!/usr/bin/env bash
# Runs the kernels' tests on other systems: the lowest allowed versions of the libraries, the newest
# Python, and arm64 Linux under qemu. It needs micromamba, and for the last, Debian's qemu-user and
# libstdc++6-arm64-cross.
# Usage: tests/systems.sh [lowest] [newest] [arm64]
set -euo pipefail
cd "$(dirname "$0")/.."
folder=${FRTRG_SYSTEMS_DIR:-$PWD/output/systems}
export FRTRG_CACHE_DIR=$folder/cache
tests=(-m pytest -q -p no:cacheprovider tests/solver/test_many.py tests/kondo/test_reference.py)

python_in() {
    [ -d "$folder/$1" ] || micromamba create -q -y -p "$folder/$1" -c conda-forge "${@:2}"
}

lowest() {
    python_in lowest python=3.11 pip
    local pins
    pins=$("$folder/lowest/bin/python" -c "
import tomllib
print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['dependencies'])")
    # shellcheck disable=SC2086
    "$folder/lowest/bin/python" -m pip install -q pytest hypothesis ${pins//>=/==} -e .
    "$folder/lowest/bin/python" "${tests[@]}" tests/sweeping/test_together.py
}

newest() {
    python_in newest python=3.14 pip
    "$folder/newest/bin/python" -m pip install -q pytest hypothesis -e .
    "$folder/newest/bin/python" "${tests[@]}" tests/sweeping/test_together.py
}

arm64() {
    python_in arm64 --platform linux-aarch64 python=3.13
    local libraries=$folder/arm64/wheels
    [ -d "$libraries" ] || python3 -m pip install -q --target "$libraries" --no-compile \
        --only-binary :all: --python-version 3.13 --platform manylinux_2_28_aarch64 \
        --platform manylinux2014_aarch64 numba scipy lazy-loader platformdirs filelock psutil tqdm pytest
    # Without conftest.py, which would load Dask and Matplotlib.
    PYTHONPATH=$libraries qemu-aarch64 -L /usr/aarch64-linux-gnu -cpu neoverse-n1 \
        "$folder/arm64/bin/python" "${tests[@]}" --noconftest \
        -k "with_all_terms or diverges or plain or kondo_ratio"
}

[ $# -gt 0 ] || set -- lowest newest arm64
for system in "$@"; do
    echo "== $system"
    "$system"
done
