import numpy as np
import pytest

import frtrg_numba as fr


def test_plots_by_number_of_axes(grid):
    line = fr.plot(grid.sel(v_osc=3, omega=2)).axes[0]
    assert line.lines[0].get_ydata().tolist() == grid.g_avg.sel(v_osc=3, omega=2).values.tolist()
    assert "T_K" in line.get_xlabel()
    assert "2e²/h" in line.get_ylabel()
    assert len(fr.plot(grid.sel(omega=2), lines=False).axes[0].collections) == 1
    assert sum("Omega" in axes.get_title() for axes in fr.plot(grid).axes) == 2
    with pytest.raises(fr.InputError, match="Select a value"):
        fr.plot(grid, ["current_modes"])


def test_points_that_missed_tol_are_marked_in_plots():
    with pytest.warns(UserWarning, match="1 missed tol"):
        ds = fr.sweep(fr.Harmonic, v_osc=[0.001, 5], omega=2, n_max=2, progress=False)
    assert fr.plot(ds).axes[0].lines[1].get_xdata().tolist() == [5]


@pytest.fixture(scope="module")
def warm():
    temperatures = ["0mK", "50mK", "300mK"]
    axes = {"v_avg": (np.linspace(-90, 90, 9), "uV"), "temperature": temperatures}
    return fr.sweep(fr.Harmonic, **axes, t_k="300mK", progress=False)


def legend(figure):
    return [text.get_text() for text in figure.axes[0].get_legend().get_texts()]


def test_an_axis_of_few_values_gives_labelled_lines(warm):
    figure = fr.plot(warm)
    assert legend(figure) == ["$T$ = 0 mK", "$T$ = 50 mK", "$T$ = 300 mK"]
    drawn = [line.get_ydata() for line in figure.axes[0].lines]
    np.testing.assert_array_equal(drawn, warm.g_avg.T)
    assert len(legend(fr.plot(warm, lines="v_avg"))) == 9
    assert fr.plot(warm, lines=False).axes[0].get_ylim() == (0, 300)
    with pytest.raises(fr.InputError, match="Did you mean 'temperature'"):
        fr.plot(warm, lines="temp")


def test_lines_for_a_list_of_points():
    points = [{"x_left": 0.2, "temperature": 0}, {"x_left": 0.5, "temperature": 1}]
    ds = fr.sweep(fr.Harmonic, points=points, v_avg=range(8), progress=False)
    assert [set(text.split(", ")) for text in legend(fr.plot(ds))] == [
        {"$x_L$ = 0.2", "$T$ = 0 $T_K$"},
        {"$x_L$ = 0.5", "$T$ = 1 $T_K$"},
    ]


def test_what_xarray_has_worked_on_is_drawn_without_false_marks(warm):
    for ds in (warm.where(warm.g_avg < 0.5), warm.shift(v_avg=1), warm.differentiate("v_avg")):
        assert len(fr.plot(ds).axes[0].lines) == 3


@pytest.mark.parametrize("drive", [fr.Harmonic(1, 2, 5), fr.Harmonic(1, 2, 0), fr.Harmonic(1)])
def test_a_result_is_drawn_over_one_period(drive):
    result = fr.solve(drive)
    voltage, current, conductance = fr.plot(result).axes
    assert "e·$T_K$/ħ" in current.get_ylabel()
    assert voltage.lines[0].get_ydata().max() == pytest.approx(1 + drive.v_osc)
    for axes, average in ((current, result.i_avg), (conductance, result.g_avg)):
        assert axes.lines[0].get_ydata()[1:].mean() == pytest.approx(average)
    if drive.omega:
        times, values = current.lines[0].get_data()
        np.testing.assert_allclose(values, result.current(times))


def test_an_axis_in_hertz_is_the_frequency_and_not_omega():
    ds = fr.sweep(fr.Harmonic, omega=[2, 4], v_osc=1, t_k="300mK", progress=False)
    assert fr.plot(ds).axes[0].get_xlabel() == r"$\Omega$ ($T_K$)"
    assert fr.plot(fr.convert(ds, "GHz")).axes[0].get_xlabel() == r"$\Omega/2\pi$ (GHz)"
