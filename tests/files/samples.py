"""A synthetic peak, to be written in many ways."""

import numpy as np
import pytest

V = np.round(np.linspace(-1, 1, 21), 2)
GATES = [0.1, 0.2, 0.3, 0.4]


def g(v, gate=0.0):
    return np.round(10 + 30 * (1 + gate) / (1 + 9 * np.square(v)), 6)


def text(header, rows):
    return "".join(f"{line}\n" for line in [header, *(",".join(map(str, row)) for row in rows)])


def trace_text(header="Vsd (mV),G (uS)", gate=0.0, v=V):
    return text(header, zip(v, g(v, gate), strict=True))


def assert_is(trace, gate=0.0, units=("mV", "µS"), times=1, rel=1e-12):
    assert (trace.v_unit, trace.g_unit) == units
    assert trace.voltage == pytest.approx(np.repeat(V, times))
    assert trace.conductance == pytest.approx(np.repeat(g(V, gate), times), rel=rel)
