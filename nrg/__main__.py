"""Computes the table of exact line shapes, or measures its error. Both can be resumed."""

import argparse
import sys
from pathlib import Path

from frtrg_numba.kondo.exact.table import SHIPPED, shipped_table

from .errors import report
from .runs import Settings
from .tabulate import tabulate


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m nrg", description=__doc__)
    parser.add_argument("job", choices=("table", "errors"))
    parser.add_argument(
        "--runs", type=Path, default=Path("output/nrg"), help="the folder that keeps finished runs"
    )
    arguments = parser.parse_args()
    try:
        if arguments.job == "table":
            tabulate(Settings(), arguments.runs).save(SHIPPED)
            print(f"Wrote {SHIPPED}")
        else:
            for line in report(shipped_table(), arguments.runs):
                print(line, flush=True)
    except KeyboardInterrupt:
        sys.exit(f"Stopped. The finished runs are in {arguments.runs}; run this again to go on.")


if __name__ == "__main__":
    main()
