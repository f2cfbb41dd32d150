"""One point, or a curve along the bias, to a tolerance. The physics is in `kondo`.

api, point, result       from what the user gave to a problem, and back to a result
plan, tuning             which flows to run, and the tuned numbers behind that
refine, measure          running them until the error is small enough
searches, many           running flows for one point, or for many side by side
corrected                the scheme "nrg": the flow's correction, and the tunnelling limit
response                 G_osc
bias_curve, static       interpolation along the bias; and from it, the adiabatic limit
corrected_curve          that interpolation in the scheme "nrg"
arrays, array_values     `conductance` and `current`
"""
