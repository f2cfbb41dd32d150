"""Runs the benchmarks, prints Markdown tables, and draws into output/benchmarks/."""

import argparse
import os
import platform
import sys
from functools import partial

# Before NumPy loads, so that the NumPy statement of the equations runs on one core too.
os.environ.update(OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")


def main() -> None:
    import llvmlite.binding

    from . import (
        arrays,
        calibration,
        cluster,
        comparison,
        correction,
        exact,
        explorer,
        field,
        fit_errors,
        fitting,
        gate,
        grids,
        interpolation,
        kernel,
        memory,
        reading,
        release,
        start,
        sweep_cases,
        sweeps,
        temperature,
        waiting,
        worst_error,
    )

    parts = {
        "sweep-speed": lambda: comparison.sweep_speed(rival),
        "speed": lambda: comparison.speed(rival),
        "precision": lambda: comparison.work_precision(rival),
        "release": release.against_last_release,
        "release-sweeps": partial(release.sweeps_against_last_release, grids.GRIDS),
        "release-nearby": partial(release.sweeps_against_last_release, grids.NEARBY_GRIDS),
        "release-features": partial(release.sweeps_against_last_release, grids.FEATURE_GRIDS),
        "waiting": waiting.waiting,
        "start": start.start_up,
        "temperature": temperature.cost,
        "field": field.costs,
        "gate": gate.cost,
        "tunnelling-limit": exact.tunnelling_limit,
        "flow-error": exact.flow_error,
        "correction": correction.how_far_it_holds,
        "nrg-cost": correction.cost,
        "arrays": arrays.arrays,
        "reading": reading.large_map,
        "fitting": fitting.fits,
        "fit-errors": fit_errors.fit_errors,
        "plain-fits": fit_errors.plain_fits,
        "worst-error": worst_error.worst_error,
        "explorer": explorer.page,
        "peak": kernel.share_of_peak,
        "memory": memory.memory,
        "idle-cores": sweeps.idle_cores,
        "scaling": sweeps.scaling,
        "syncing": sweeps.syncing,
        "scale": sweeps.scale,
        "cluster": cluster.cluster,
        "interpolation-maps": partial(interpolation.gains, sweep_cases.MAPS),
        "interpolation-volume": partial(interpolation.gains, sweep_cases.VOLUME),
        "interpolation-others": partial(interpolation.gains, sweep_cases.OTHERS),
        "interpolation-scale": interpolation.scale,
        **{
            f"calibration-{name}": partial(calibration.calibration, [name])
            for name in calibration.SETS
        },
        "calibration-g_osc": calibration.g_osc_calibration,
        "calibration-g_osc-sweep": partial(calibration.g_osc_calibration, swept=True),
    }
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    parser.add_argument("--peer", default=sys.executable, help="a Python that has frtrg installed")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"there is no part {min(unknown)}")
    rival = comparison.Rival(arguments.peer)
    cpu = llvmlite.binding.get_host_cpu_name()
    print(f"{cpu}, {os.cpu_count()} cores, Python {platform.python_version()}.")
    if not rival.is_peer:
        print("The authors' package frtrg is not installed: comparing with our NumPy statement.")
    if False in [parts[name]() for name in arguments.parts or parts]:
        sys.exit("The error estimate does not hold.")


if __name__ == "__main__":
    main()
