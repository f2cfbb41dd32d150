import pytest

import frtrg_numba as fr


def test_plots_by_number_of_axes(grid):
    line = fr.plot(grid.sel(v_osc=3, omega=2)).axes[0]
    assert line.lines[0].get_ydata().tolist() == grid.g_avg.sel(v_osc=3, omega=2).values.tolist()
    assert "T_K" in line.get_xlabel()
    assert "2e²/h" in line.get_ylabel()
    assert len(fr.plot(grid.sel(omega=2)).axes[0].collections) == 1
    assert sum("Omega" in axes.get_title() for axes in fr.plot(grid).axes) == 2
    with pytest.raises(fr.InputError, match="Select a value"):
        fr.plot(grid, ["current_modes"])


def test_points_that_missed_tol_are_marked_in_plots():
    with pytest.warns(UserWarning, match="1 missed tol"):
        ds = fr.sweep(fr.Harmonic, v_osc=[0.001, 5], omega=2, n_max=2, progress=False)
    assert fr.plot(ds).axes[0].lines[1].get_xdata().tolist() == [5]
