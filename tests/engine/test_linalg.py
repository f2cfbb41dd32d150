import os
import platform
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.linalg import expm

import frtrg_numba as fr
from benchmarks.common import ROOT
from frtrg_numba.engine.compiler import workspace
from frtrg_numba.engine.linalg.dense import exponential, matmul
from frtrg_numba.engine.linalg.jit import CPU_FEATURES

sizes = st.integers(1, 40)


def random_matrix(rows, columns):
    return np.random.default_rng([rows, columns]).normal(size=(rows, columns, 2)) @ [1, 1j]


@given(sizes, sizes, sizes)
@example(301, 203, 157)  # large enough for packed panels
def test_product(rows, depth, columns):
    a, b = random_matrix(rows, depth), random_matrix(depth, columns)
    assert abs(matmul(a, b) - a @ b).max() < 1e-11


@given(st.integers(1, 70), st.integers(1, 70))
@example(150, 40)  # packed
def test_a_product_of_banded_matrices_is_exact_within_the_band(size, band):
    inside = abs(np.subtract.outer(range(size), range(size))) <= band
    a, b = inside * random_matrix(size, size), inside * random_matrix(size + 1, size)[1:]
    assert abs(matmul(a, b, band) - a @ b)[inside].max() < 1e-11


def test_exponential():
    matrix = random_matrix(9, 9)
    assert exponential(matrix - matrix.conj().T) == pytest.approx(expm(matrix - matrix.conj().T))


@pytest.mark.parametrize("drive", [fr.Harmonic(1, 3, 2), fr.Harmonic(0, 3, 2)])
def test_large_matrices_and_threads(drive):
    """Blocked products and inverses give the small result, and threads the same bits."""
    gauge, n_max = ("potential", 52) if drive.v_avg else ("coupling", 130)
    one, three = (fr.solve(drive, n_max=n_max, gauge=gauge, threads=n) for n in (1, 3))
    assert one.converged
    assert np.array_equal(one.conductance_modes, three.conductance_modes)
    assert np.array_equal(one.current_modes, three.current_modes)


@pytest.mark.parametrize("options", [{}, {"g_osc": True}, {"tol": 1e-5, "temperature": 1}])
def test_threads_give_the_same_bits_with_bands_and_transposes(options, monkeypatch):
    monkeypatch.setattr(workspace, "_FLOPS_PER_THREAD", 1)
    one, three = (fr.solve(fr.Harmonic(3, 30, 4), threads=n, **options) for n in (1, 3))
    assert one.g_osc == three.g_osc
    assert np.array_equal(one.conductance_modes, three.conductance_modes)
    assert np.array_equal(one.current_modes, three.current_modes)


@pytest.mark.skipif("+avx2" not in CPU_FEATURES, reason=f"no AVX2 on {platform.machine()}")
def test_avx2_kernels_with_a_cold_shared_cache(tmp_path):
    """Two processes that start at once compile once, and get the reference value."""
    environment = os.environ | {
        "NUMBA_CPU_NAME": "haswell",
        "NUMBA_CPU_FEATURES": "+sse2,+sse3,+ssse3,+sse4.1,+sse4.2,+avx,+avx2,+fma",
        "FRTRG_CACHE_DIR": str(tmp_path),
    }
    code = (
        "import frtrg_numba as fr; from frtrg_numba.engine.linalg.simd import VECTOR_BYTES as size;"
        "drive = fr.Harmonic(60, 125, 25);"
        "print(size, *(fr.solve(drive, unit='rg', tol=t).g_avg for t in (1e-4, 1e-5)))"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    runs = [subprocess.Popen([sys.executable, "-c", code], env=environment, **pipes) for _ in "ab"]
    outputs, messages = zip(*(run.communicate() for run in runs), strict=True)
    assert "".join(messages).count("compiling") == 1
    assert outputs[0] == outputs[1]
    size, single, double = map(float, outputs[0].split())
    assert size == 32
    assert single == pytest.approx(0.129607073, rel=1e-4)
    assert double == pytest.approx(0.129607073, rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("features", ["", "+sse2", "+sse2,+avx"], ids=["generic", "sse2", "avx"])
def test_the_kernels_are_right_on_older_processors(features):
    if features and "+avx" not in CPU_FEATURES:
        pytest.skip(f"no AVX on {platform.machine()}")
    chosen = {"NUMBA_CPU_FEATURES": features} if features else {}
    environment = os.environ | {"NUMBA_CPU_NAME": "generic"} | chosen
    files = ["tests/solver/test_many.py", "tests/kondo/test_reference.py"]
    done = subprocess.run([sys.executable, "-m", "pytest", *files], env=environment, cwd=ROOT)
    assert done.returncode == 0
