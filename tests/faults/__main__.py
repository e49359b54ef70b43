"""Plant faults in a copy of mclib, one at a time, and report what catches each.

The notebooks are run first, and the unit tests only if every notebook passes. The
command fails unless the notebooks alone catch 90% and the whole suite catches all.
"""

import argparse
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.faults.catalogue import FAULTS, ROOT
from tests.faults.trial import Catch, Inconclusive, Trial

NOTEBOOK_PERCENT = 90
AT_ONCE = 2


def describe(outcome):
    if isinstance(outcome, Catch):
        return f"{outcome.file}, {outcome.test}\n    {outcome.reason[:160]}"
    return "ESCAPED" if outcome is None else f"INCONCLUSIVE: {outcome}"


def verdict(outcomes):
    """Print the totals and return whether they are good enough."""
    catches = [outcome for outcome in outcomes if isinstance(outcome, Catch)]
    by_notebooks, total = sum(catch.by_notebook for catch in catches), len(outcomes)
    print(
        f"\nThe notebooks alone caught {by_notebooks} of {total} faults "
        f"({by_notebooks / total:.0%}; {NOTEBOOK_PERCENT}% are needed).\n"
        f"The whole suite caught {len(catches)} of {total} (all are needed)."
    )
    return len(catches) == total and 100 * by_notebooks >= NOTEBOOK_PERCENT * total


def main():
    parser = argparse.ArgumentParser("python -m tests.faults", description=__doc__)
    parser.add_argument("names", nargs="*", help="faults to plant (default: all)")
    parser.add_argument("--list", action="store_true", help="list them and stop")
    parser.add_argument(
        "--likely-only",
        action="store_true",
        help="run only each fault's own chapters and its package's tests",
    )
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in FAULTS]:
        parser.error(f"no fault is called {', '.join(unknown)}: see --list")
    faults = [FAULTS[name] for name in dict.fromkeys(arguments.names or FAULTS)]
    if arguments.list:
        for fault in faults:
            print(f"{fault.name} ({fault.file})\n  - {fault.old}\n  + {fault.new}")
        return 0

    with tempfile.TemporaryDirectory(prefix="mclib-faults-") as folder:
        trial = Trial(ROOT, Path(folder))
        try:
            for fault in faults:
                fault.source(trial.sound)  # a stale entry stops the run at once
            trial.require_kernels_to_use_the_copy()
        except (ValueError, Inconclusive) as error:
            return str(error)

        def attempt(fault):
            try:
                outcome = trial.catch(fault, arguments.likely_only)
            except Inconclusive as error:
                outcome = error
            print(f"{fault.name}: {describe(outcome)}\n", end="", flush=True)
            return outcome

        with ThreadPoolExecutor(AT_ONCE) as pool:
            return 0 if verdict(list(pool.map(attempt, faults))) else 1


if __name__ == "__main__":
    sys.exit(main())
