"""Computes the table of exact line shapes, measures its error, or computes that of the flow."""

import argparse
import sys
from pathlib import Path

from frtrg_numba.kondo.exact.table import EXACT_FILE, FLOW_FILE, exact_table

from .errors import report
from .flow import tabulate_flow
from .runs import Settings
from .tabulate import tabulate


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m nrg", description=__doc__)
    parser.add_argument("job", choices=("table", "errors", "flow"))
    parser.add_argument(
        "--runs", type=Path, default=Path("output/nrg"), help="the folder that keeps finished runs"
    )
    arguments = parser.parse_args()
    try:
        if arguments.job == "table":
            tabulate(Settings(), arguments.runs).save(EXACT_FILE)
            print(f"Wrote {EXACT_FILE}")
        elif arguments.job == "flow":
            tabulate_flow().save(FLOW_FILE)
            print(f"Wrote {FLOW_FILE}")
        else:
            for line in report(exact_table(), arguments.runs):
                print(line, flush=True)
    except KeyboardInterrupt:
        sys.exit(f"Stopped. The finished runs are in {arguments.runs}; run this again to go on.")


if __name__ == "__main__":
    main()
