"""The solver's tuned numbers. Energies are in T_K', and errors are relative, as `tol` is.

None of them is part of the theory. They come in two kinds. A *first guess* only picks the settings
to start from, so a poor one costs time. A number of the *error estimate* decides when to stop, so
a poor one gives wrong answers. Each heading names the part of `python -m benchmarks` that set its
numbers; run that part after a change, with a fresh seed.

A *level* is a step on the ladder of accuracy. Going up by one halves the steps in s, and doubles
the energy at which matrices take over from the series. A *coarse* flow is one level below the
*fine* one. docs/algorithms.md explains the flows of a plan.
"""

import math

from ..engine.compiler.lanes.tiling import Reach

# ---- The level: first guesses, and the error of the steps. Set by `calibration-harmonic`.

ERROR_AT_LEVEL_0 = 1.2e-3
GAIN_PER_LEVEL = 30  # in accuracy; a method of fifth order gains 32 as its steps are halved
LOWEST_LEVEL, TOP_LEVEL = 1.0, 5
LEVEL_SHARE = 0.4  # of `tol`, that the first level aims at
START_PER_ENERGY = 3.6  # at level 0, matrices start at this many times the energy scale
START_PER_EDGE = 1.2  # or at this many times n_max·Ω, so that the series converges at their edge
SCALE_PER_ENERGY = 0.15  # q - λ, in terms of the energy scale
# The last step at level 0. The nearer a flow ends to equilibrium, the faster the coupling grows.
STEP_IN_EQUILIBRIUM, STEP_PER_WIDTH, WIDEST_STEP = 0.86, 0.07, 1.2
COARSE_STEP = 1.5  # the same for a coarse flow, which may be rough
# Of that, in a fit. On three warm curves it cut the error of a derivative by 5, for 20% more time.
ROUGH_STEP = 0.5
WIDEST_SHARP_STEP, COARSE_SHARP_STEP = 0.9, 1.0  # at full `sharpness`, by `calibration-field`
NARROWER_STEP = 0.8  # a factor on the fine step, for a sharp drive or a slow gate
PINNED_STEP_DIVISOR = 1.5  # a flow from Λ_0 has many more steps, whose errors add up
EMBEDDED_ALLOWANCE = 20  # a step's embedded estimate is of lower order, and may be this much larger
LAXER_IN_LANES = 2.5  # where it lacks the seventh slope, and so is larger by about this
COARSE_OVER_FINE = 40  # the error of a coarse flow over that of the fine one, by `worst-error`
# Below this share of Ω, a bias has that ratio in its place, and no direct plan. By the same.
LOW_BIAS, COARSE_OVER_FINE_AT_LOW_BIAS = 0.06, 15
LEAST_STEP_ERROR = 0.8  # of the level's nominal error, in case a coarse flow is right by accident
THERMAL_ALLOWANCE = 1.1  # a thermal rule may err this much more than its level should

# ---- The quadrature of "nlo-ga-exact". Set by `calibration-mixed`.

NODES_AT_LEVEL_0, NODES_PER_LEVEL = 3, 3.6
# They are multiplied by (energy/unit)^exponent - offset, as the eigenvalues of χ spread.
SPREAD_UNIT, SPREAD_EXPONENT, SPREAD_OFFSET, MOST_SPREAD = 2, 0.25, 0.6, 2.2

# ---- A gate. Set by `calibration-gate`.

GATE_START_ERROR = 3e-2  # a start at λ is off by this·depth·Ω/λ; at a low bias, by `worst-error`
GATE_TERMS_SHARE = 0.2  # of the level's nominal error, for cutting the Chebyshev series
SHALLOW_GATE = 1.2  # a deeper one gets no band and no reaches, and its shifts are always probed
SLOW_GATE = 1.0  # Ω; a slower one gets no band either, and narrower steps
LOWEST_GATE_START = 30  # for judging whether a band holds
SMALL_FOR_A_GATE = 8  # n_max; below it, the reaches would cut into a gate. By `worst-error`.
SINGLE_ROUNDING_PER_START = 1e-9  # float32 needs this times the start to be below `tol`

# ---- The size n_max. Set by `calibration-harmonic` and `calibration-sharp`.

LOOSEST_SIZE_ERROR = 1e-3  # the sizes do not shrink further for a larger `tol`
SMALL_ERROR, LARGE_ERROR = 10, 0.4  # of `tol`, that the two sizes aim at
# A larger error may be flat in n_max, because of reflections at the edge, and go unseen.
MOST_LARGE_ERROR = 1.2e-4
# Two sizes differ by at least 2; else by a quarter, or for large ones by 12 and a twentieth.
LEAST_GAP, GAP_DIVISOR, LARGE_GAP, LARGE_GAP_DIVISOR = 2, 4, 12, 20
# Uneven leads below this bias per photon get no narrow start, and a large size that aims this much
# lower. By `worst-error`.
UNEVEN_BAND_BELOW_BIAS, UNEVEN_BAND_MARGIN = 0.6, 4
NEXT_TO_EDGE_WEIGHT = 0.3  # of the last mode but one, as an estimate of the modes beyond the last
FORECAST_TAIL_WEIGHT = 0.5  # of the forecast's largest mode beyond n_max, as the same
EDGE_EXPONENT = 5  # the edge's effect on the inner modes falls as n_max^-this
MOST_EDGE_SHARE = 0.5  # of the gap between two sizes, that counts as left in the larger
COUPLING_EDGE_FACTOR = 3  # that share is so much larger in the coupling gauge, and at least 0.5
CARRY_GAIN = 12  # a coarse flows' difference in size is right for fine ones to one part in this
# With a pole, overtones or a slow gate, coarse steps get the edge less well. Then these hold.
SMALL_ERROR_IF_POOR, CARRY_GAIN_IF_POOR = 1.5, 2

# ---- The shifts. Set by `calibration-harmonic`, and near zero bias by `calibration-mixed`.

SHIFTS_AT_LEVEL_0, LEVEL_SLACK = 2, 0.1  # each level that is begun by more than the slack adds one
MOST_AUTOMATIC_SHIFTS = 8
GAIN_PER_SHIFT = 30
GAIN_PER_SHIFT_AT_LOW_BIAS = 6  # where the error falls less evenly, by `worst-error`

# ---- Stopping. Set by all parts `calibration-…`.

SHIFTS_SHARE, SIZE_SHARE = 0.6, 0.7  # of `tol`; a larger error is reduced before the fine flow runs
ERROR_MARGIN = 1.1  # on the errors, added in quadrature
SERIES_FLOOR = 2e-10  # the error of the high-energy series, which no setting lowers
MOST_ROUNDS = 16
LEVEL_INCREASE = 0.5
LARGE_GROWTH_DIVISOR, SMALL_GROWTH_DIVISOR = 12, 8  # a size grows by one part in this, or by 2
# A pinned flow is first checked against a solution at max(tol/2, 1e-4), then at tol/3.
FIRST_CHECK_DIVISOR, FINEST_FIRST_CHECK, LAST_CHECK_DIVISOR = 2, 1e-4, 3

# ---- Shortcuts: where they pay, by `release`, and where they are safe, by `calibration-harmonic`.

SMALLEST_HALVED = 10  # n_max; below it, probing at half the size saves less than it costs
SMALLEST_PROBE = 3  # n_max
PROBES_IN_LANES = 4, 6, 9, 12, 18  # few sizes, since few points need a probe
RESONANT_SAVING = 5  # in work, of shifts = 0 at the same n_max
# V_avg = kΩ is absorbed only for |k| ≤ 1 + 0.6·photons and Ω ≥ 3. Else the error falls in steps,
# which two sizes cannot reveal.
TURNS_PER_PHOTON, SLOWEST_ABSORBED = 0.6, 3
# The start at Λ_0 breaks reversibility, by about a twentieth of energy/Λ_0 in the matrices.
REVERSAL_MARGIN = 3
SMALLEST_SINGLE, FINEST_SINGLE_TOL = 3, 2e-5  # the n_max and the `tol` that float32 serves
WEAKEST_SINGLE_COUPLING = 1e-6  # x_L·x_R
SINGLE_ROUNDING, SINGLE_MARGIN = 1e-7, 100  # its rounding must stay this far below `tol`
OFF_ROUND = 1 + math.pi / 3000, 1 + math.e / 2000  # not tuned: any two irrational factors near 1

# ---- Many points at once. Set by `release-sweeps`, and checked by `calibration-sweep` and `-hard`.

LARGEST_IN_LANES = 36  # n_max; a theory may stop earlier
# Below this `bias_per_photon` the lanes do more work, so large flows are faster one by one.
LARGE_LANES_FROM_BIAS, LARGEST_IN_LANES_AT_LOW_BIAS = 1 / 3, 21
SIZES_IN_LANES = (*range(1, 11), 12, 14, 16, 18, 21, 24, 27, 30, 33, LARGEST_IN_LANES)
# What products keep, by their distance from the observables in half shifts, if there are three
# shifts. With more, these are the outermost. On 115 random points they spare a third of the flops,
# and raise the rms error of the size from 0.21 to 0.26 of `tol`.
SHIFTS_OF_REACHES = 3
WHOLE_SHIFTS_IF_ASYMMETRIC = 1  # more; the stronger lead's higher orders are then hardly weaker
# Below this `Forecast.bias_per_photon`, one shift more is kept whole. On 900 points, two thirds of
# them drawn as for `calibration-hard`, the reaches then cost at most 2.5e-5.
WHOLE_BELOW_BIAS = 1.0
REACHES = (
    *[Reach(1, 1.75, 0.5)] * 2,
    *[Reach(1, 1.5, 0.5)] * 2,
    Reach(1, 1, 0.5),
    Reach(0.5, 0.8, 0.5),
    Reach(0.35, 0.5, 0.5),
    Reach(0.2, 0.3, 0.5),
)
# Where the forecast `is_biased`, the shifts are not probed, unless the bias per photon is low. Of
# 1,207 such points, 99% had a true error of the shifts below 2.8e-5, and the worst had 6.4e-5.
UNPROBED_PER_PHOTON, UNPROBED_TOL, UNPROBED_ERROR = 1 / 3, 1e-4, 3e-5
# In lanes, a harmonic drive has little structure while λ is above its energy, so the first steps
# keep few harmonics. For each: the fewest, their share of n_max, and how many more at a low bias.
EARLY_BANDS, EARLY_BAND_IF_COARSE = ((6, 0.26, 1), (11, 0.58, 2)), (10, 0.58)
# Its fine steps are wider at a high bias, if that leaves four. They then err by at most 4.1e-5.
WIDER_AT_HIGH_BIAS, WIDER_FROM_ENERGY = 1.15, 45
WORK_AT_ONCE, POINTS_AT_ONCE = 2e7, 512  # the former in N³, which is a few seconds

# ---- A direct plan: one flow, whose size is not compared with another. Set on 1,000 random
# harmonic drives, and checked by `calibration-map`.

DIRECT_TOL, DIRECT_ENERGY = 1e-4, 1e4  # the finest and the highest that were checked
# The error of the size is the larger of these multiples of the last coefficient, as it is measured
# and as it is forecast.
DIRECT_EDGE_WEIGHT, DIRECT_FORECAST_WEIGHT = 0.3, 1.2

# ---- The pole of the basis: first guesses. Set by `release-sweeps` and `calibration-sharp`.

POLE_SPACING, TOP_RUNG = 0.08, 20  # in artanh|p|; at the top it stretches time 25 times
TOP_RUNG_IF_HARMONIC = 3  # a larger pole would not fit the early bands
SHARP_POLE = 0.25  # a drive that needs a larger one takes narrower steps
SHARP_HARMONICS = 24  # so does one with more of them, by `worst-error`
SIZE_AT_BEST_POLE = 10  # for pulses, whose best pole stretches time by about n_max over this
SMALLEST_WITH_POLE, MOST_FUNCTIONS = 8, 96  # the n_max without a pole, and the largest with one
WORTH_A_POLE = 0.9  # of the size without it, in a plan that is not direct
KEPT_MODES = 0.25  # of `tol`; a result ends after the last mode that is larger

# ---- G_osc. Set by `calibration-g_osc`.

CURRENT_ROUNDING_SINGLE, CURRENT_ROUNDING_DOUBLE = 2e-7, 2e-15  # of I_1
MOST_G_OSC_ROUNDING = 2  # times `tol`; beyond it float64 is used
# The step in V_osc, relative to the finest scale of I(V_osc): √(2.5·tol) in float32.
SINGLE_STEP_FACTOR, SINGLE_STEP_LOOSEST_TOL, DOUBLE_STEP = 2.5, 2e-4, 2e-6
MOST_SCALE_PER_V_OSC, SCALE_DIVISOR_AT_ZERO = 5, 100  # that scale, for a weak drive and for none
LEFT_OF_CURVATURE = 0.05  # after `response.mean_to_centre`
# A direct plan does without that, and narrows the step by a factor in this range, as far as its
# rounding stays below `tol`. The curvature then leaves about this share of `tol`.
DIRECT_STEP_FACTORS, DIRECT_CURVATURE = (0.35, 0.7), 0.25
SLOPE_GAIN = 5  # of an error in the slope, since errors oscillate with the voltage
SLOPE_GAIN_OF_BIAS = 9  # more, where G_osc is about dI/dV: the error of the start grows as V^5

# ---- The scheme "nrg". Checked by `calibration-nrg`.

TUNNELLING_SHARE = 0.6  # of `tol`, that a weak lead may change if no flow runs
CORRECTION_STEP = 1e-4  # in V_osc, of its finest scale; the slope is then right to about 1e-7
