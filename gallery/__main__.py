"""Rerun the published experiments, and rewrite their tables and pictures in docs.

    python -m gallery [NAME ...]

With names, the other experiments are run only if build/gallery has no results for them.
"""

import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor

import numba

from gallery.pages import fill_pages
from gallery.pictures import save_field_pictures, save_pictures
from gallery.runs import NAMES, RESULTS, ROOT, rerun

_SLOWEST = ("thesis-table-4-2", "thesis-figure-6-7", "le-stunff", "fractured-reservoir")


def main(names: list[str]) -> None:
    if unknown := set(names) - set(NAMES):
        sys.exit(f"Unknown: {', '.join(sorted(unknown))}. Use some of: {', '.join(NAMES)}.")
    lacking = [name for name in NAMES if not (RESULTS / name / "summary.json").exists()]
    wanted = sorted({*(names or NAMES), *lacking}, key=lambda name: (name not in _SLOWEST, name))
    spawn, cores = multiprocessing.get_context("spawn"), numba.get_num_threads()
    with ProcessPoolExecutor(cores, spawn, numba.set_num_threads, (1,)) as pool:
        for line in pool.map(rerun, wanted):
            print(line, flush=True)
        fill_pages(pool)
    save_pictures(ROOT / "docs/pictures")
    if not names:
        save_field_pictures(ROOT / "docs/pictures")
    print(f"Wrote the tables and pictures in docs. The reports are in {RESULTS.relative_to(ROOT)}.")


if __name__ == "__main__":
    main(sys.argv[1:])
