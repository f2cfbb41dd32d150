import numpy as np
import pytest

import frtrg_numba as fr
from frtrg_numba.core.model import Model
from frtrg_numba.core.options import Options
from frtrg_numba.solver.point import bias_scale_for


@pytest.mark.parametrize("field", [0, 1e-3, 3, 1e4])
@pytest.mark.parametrize("drive", [fr.Harmonic(), fr.Harmonic(0, 2, 0.3), fr.Harmonic(0, 900, 300)])
def test_a_position_leads_back_to_its_voltage(drive, field):
    scale = bias_scale_for(drive, Model(field=field), Options())
    voltage = np.concatenate([[0], np.geomspace(1e-4, 1e6, 300), field * np.linspace(0.9, 1.1, 21)])
    found = scale.voltage(scale.position(voltage))
    assert found == pytest.approx(voltage, rel=1e-9, abs=1e-9)
    assert scale.voltage(scale.position(voltage[100:101])) == found[100]


@pytest.mark.parametrize("field", [61, 102])
def test_a_curve_resolves_the_step_at_half_the_splitting(field):
    biases = field * np.linspace(0.3, 0.55, 300)
    curve = fr.sweep(fr.Harmonic, v_avg=biases, field=field, progress=False).g_avg.values
    solved = [fr.solve(fr.Harmonic(v), field=field, tol=1e-6).g_avg for v in biases[::20]]
    assert curve[::20] == pytest.approx(solved, rel=5e-5)
