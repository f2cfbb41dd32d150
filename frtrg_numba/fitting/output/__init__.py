"""What a fit found.

result           `FitResult`, which offers all of the below, and `load_fit`
saving           as a file; `older_fits` has the curves of an older release
picture          as a figure
report           as rows of numbers
methods          in words
record           as plain values
"""
