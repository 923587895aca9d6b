"""Long runs that save each case as it ends, so that they can resume and share their work.

The cases are lines of JSON in build/benchmarks. Delete a file when the code that made it changes.
"""

import argparse
import json
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from svtbayes.sampling.presets import LEAN, THOROUGH

FOLDER = Path(__file__).parents[1] / "build/benchmarks"
PRESETS = {"lean": LEAN, "thorough": THOROUGH}
MODELS = {"heterogeneous": True, "homogeneous": False}


def command_line(description: str, *, presets: bool = True) -> argparse.ArgumentParser:
    """The options that all such runs have."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "--shard", type=_shard, default=(1, 1), metavar="K/N", help="do only the Kth of N shares"
    )
    parser.add_argument("--table", action="store_true", help="only print what is saved")
    if presets:
        lean = {"action": "store_const", "const": "lean", "default": "thorough", "dest": "preset"}
        parser.add_argument("--lean", **lean, help="sample as a map's blocks are sampled")
    return parser


def _shard(text: str) -> tuple[int, int]:
    share, shares = map(int, text.split("/"))
    if not 1 <= share <= shares:
        raise argparse.ArgumentTypeError("K must be from 1 to N")
    return share, shares


def saved(name: str) -> dict[str, dict]:
    """The records of a run, by case."""
    path, records = FOLDER / f"{name}.jsonl", {}
    for line in path.read_text(encoding="utf-8").splitlines() if path.exists() else []:
        with suppress(json.JSONDecodeError):  # a line that an interruption cut short
            records |= json.loads(line)
    return records


def run_missing(
    name: str, cases: Mapping[str, Callable[[], dict]], options: argparse.Namespace
) -> dict[str, dict]:
    """Do this shard's cases that are not saved. Returns every saved case, whoever did it."""
    share, shares = options.shard
    FOLDER.mkdir(parents=True, exist_ok=True)
    for case in [] if options.table else list(cases)[share - 1 :: shares]:
        if case in saved(name):
            continue
        began = _busy_seconds()
        record = cases[case]()
        with (FOLDER / f"{name}.jsonl").open("a", encoding="utf-8") as file:
            file.write("\n" + json.dumps({case: record}, default=lambda number: number.item()))
        print(f"{name}, {case}: {_busy_seconds() - began:.1f} s", file=sys.stderr)
    return saved(name)


def _busy_seconds() -> float:
    """Of the processor, with those of finished subprocesses."""
    return sum(os.times()[:4])


def print_table(headings: list[str], rows: Iterable[Iterable[object]]) -> None:
    """As Markdown."""
    print(f"\n| {' | '.join(headings)} |\n{'|---' * len(headings)}|")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |")
