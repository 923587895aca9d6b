"""Rerun the published experiments, and rewrite the tables and pictures of docs/gallery.md.

    python -m gallery [NAME ...]

With names, the other experiments are run only if build/gallery has no results for them.
"""

import multiprocessing
import re
import sys
from concurrent.futures import ProcessPoolExecutor

import numba

from gallery import papers, quartic, thesis
from gallery.pictures import save_pictures
from gallery.runs import NAMES, RESULTS, ROOT, rerun

_PAGE = ROOT / "docs/gallery.md"
_PLACE = re.compile(r"(<!-- (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
_SLOWEST = ("thesis-table-4-2", "thesis-figure-6-7", "le-stunff", "thesis-table-3-2")


def _filled(place: re.Match[str]) -> str:
    make = (vars(thesis) | vars(quartic) | vars(papers))[place[2]]
    return f"{place[1]}{make()}\n{place[3]}"


def main(names: list[str]) -> None:
    if unknown := set(names) - set(NAMES):
        sys.exit(f"Unknown: {', '.join(sorted(unknown))}. Use some of: {', '.join(NAMES)}.")
    lacking = [name for name in NAMES if not (RESULTS / name / "summary.json").exists()]
    wanted = sorted({*(names or NAMES), *lacking}, key=lambda name: (name not in _SLOWEST, name))
    spawn, cores = multiprocessing.get_context("spawn"), numba.get_num_threads()
    with ProcessPoolExecutor(cores, spawn, numba.set_num_threads, (1,)) as pool:
        for line in pool.map(rerun, wanted):
            print(line, flush=True)
    _PAGE.write_text(_PLACE.sub(_filled, _PAGE.read_text(encoding="utf-8")), encoding="utf-8")
    save_pictures(_PAGE.parent / "pictures")
    print(f"Wrote {_PAGE.relative_to(ROOT)}. The reports are in {RESULTS.relative_to(ROOT)}.")


if __name__ == "__main__":
    main(sys.argv[1:])
