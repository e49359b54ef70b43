"""Mutate every worked solution, and count the mutants that the graders reject.

A mutant that passes is set aside if it gives the very outputs of the original. Every
other survivor must be judged in ``survivors/chapterNN.toml``, as "same: ..." if it
is still a right answer, or as "missed: ..." if it is not.
"""

import argparse
import collections
import json
import os
import sys
import tomllib
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tests.book.sources import SOLUTIONS, cells
from tests.mutants.trial import try_within_memory

TARGET = 0.95
PAGES = {int(Path(page).name[:2]): page for page in SOLUTIONS}


def judgements(chapter):
    path = Path(__file__).parent / "survivors" / f"chapter{chapter:02}.toml"
    return tomllib.loads(path.read_text(encoding="utf-8")) if path.exists() else {}


def tally(chapter, outcomes):
    """Count the fates, and print each survivor that is missed or not yet judged."""
    counts, known, heading = collections.Counter(), judgements(chapter), None
    for label, mutant, fate in outcomes:
        if fate == "survived":
            judgement = known.get(label, {}).get(mutant, "")
            kind = judgement.partition(":")[0]
            fate = kind if kind in ("same", "missed") else "unjudged"
            if fate != "same":
                if label != heading:
                    print(f"[{(heading := label)}]")
                key = json.dumps(mutant, ensure_ascii=False)
                print(f'{key} = "{judgement or "same: why, or missed: why"}"')
        counts[fate] += 1
    return counts


def summary(counts):
    """Return the share of answer-changing mutants that was rejected, and a line."""
    through = counts["missed"] + counts["unjudged"]
    caught = counts["rejected"] + counts["crashed"]
    share = caught / max(caught + through, 1)
    return share, (
        f"{caught} of {caught + through} rejected ({share:.1%}), {counts['crashed']} "
        f"of them for an error or a hang; {counts['unjudged']} unjudged. Set aside: "
        f"{counts['unchanged']} with the same output, {counts['same']} still right"
    )


def main():
    parser = argparse.ArgumentParser(
        prog="python -m tests.mutants", description=__doc__
    )
    parser.add_argument("chapters", nargs="*", type=int, help="by default, all")
    parser.add_argument("--only", nargs="+", default=(), metavar="LABEL")
    parser.add_argument("--jobs", type=int, default=1, help="chapters at a time")
    arguments = parser.parse_args()
    chapters = arguments.chapters or list(PAGES)
    if unknown := set(chapters) - set(PAGES):
        parser.error(f"there is no chapter {min(unknown)}")
    os.environ.update(MPLBACKEND="agg", OPENBLAS_NUM_THREADS="1")
    total = collections.Counter()
    with ProcessPoolExecutor(arguments.jobs, max_tasks_per_child=1) as pool:
        runs = {
            n: pool.submit(try_within_memory, cells(PAGES[n], "code"), arguments.only)
            for n in chapters
        }
        for chapter, run in runs.items():
            counts = tally(chapter, run.result())
            print(f"# Chapter {chapter}: {summary(counts)[1]}", flush=True)
            total += counts
    share, line = summary(total)
    print(f"# In all: {line}")
    return share < TARGET or total["unjudged"] > 0


if __name__ == "__main__":
    sys.exit(main())
