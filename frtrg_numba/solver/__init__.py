"""One point to a tolerance, and arrays of points.

api, point               from what the user gave to a problem, and back to a result
forecast, plan           which flows to run
refine, measure          running them until the error is small enough
searches, many           running flows for one point, or for many side by side
response                 G_osc
tuning, limits           the tuned numbers, and what is refused
static                   curves without a drive: T_K and the adiabatic limit
arrays                   `conductance` and `current`
array_input              their checks
array_values             their values, group by group
bias_curve, ruler        their interpolation along the bias
line_shape               the scheme "nrg", which joins the exact table to the flow
tiny_steps               the warning about finite differences of `solve`
"""
