"""Do the error bars hold in level earths that are made from real sonic logs?

Each earth has random horizons in one log's 30 m beds. Without a well it is inverted as isotropic,
for its depths. With a well's tops each layer may be VTI, and every second earth has δ = 0.15 in
one layer. The logs are in the folder that SVTBAYES_SAMPLES names.
"""

import itertools
import zlib
from functools import cache, partial
from pathlib import Path

import numpy as np

import svtbayes
from benchmarks.saved_runs import MODELS, PRESETS, command_line, print_table, run_missing
from synthetic.inverting import answer, quick_answer, sigmas_off
from synthetic.logged_earths import HORIZONS, LOGS, draw_earth, noisy_picks, read_beds, study_keys

DELTA = 0.15
VTI_LAYERS = ["middle", None, "upper", None, "lower", None]  # in turn, for the earths of one log
beds_of = cache(read_beds)


def invert_earth(log: Path, number: int, well: bool, model: str, invert: partial) -> dict:
    rng = np.random.default_rng([zlib.crc32(log.stem.encode()), number])
    layer = VTI_LAYERS[number % len(VTI_LAYERS)] if well else None
    earth = draw_earth(beds_of(log), rng, **({layer: DELTA} if layer else {}))
    picks = noisy_picks(earth, rng)
    keys = study_keys(earth, rng, well=well) | {"heterogeneity": MODELS[model]}
    found = invert(svtbayes.load_study(keys, picks=picks), number)
    return found._asdict() | {"log": log.stem, "truth": earth.depths, "deltas": earth.deltas}


def depth_figures(records: list[dict]) -> dict[str, str]:
    pairs = [
        (record["depths"][f"{horizon}.base.depth"], truth)
        for record in records
        for horizon, truth in record["truth"].items()
    ]
    held = [depth["q05"] <= truth <= depth["q95"] for depth, truth in pairs]
    widths = [depth["sd"] / truth for depth, truth in pairs]
    errors = [sigmas_off(*pair) for pair in pairs]
    return {
        "90% intervals that hold the depth": _share(held),
        "Median sd over depth": f"{np.median(widths):.2%}",
        "Error in sigmas: mean, worst": f"{np.mean(errors):+.1f}, {max(errors, key=abs):+.1f}",
    }


def symmetry_figures(records: list[dict]) -> dict[str, str]:
    def chances(layers: list[str], delta: float) -> np.ndarray:
        pairs = itertools.product(records, layers)
        return np.array([r["anisotropy"][name] for r, name in pairs if r["deltas"][name] == delta])

    figures = {"Isotropic layers with VTI over 95%": _share(chances(list(HORIZONS), 0) > 0.95)}
    for layer in HORIZONS:
        if len(real := chances([layer], DELTA)):
            spread = f"median {np.median(real):.1%}, least {real.min():.1%}"
            figures[f"VTI favoured where δ = {DELTA}: {layer}"] = f"{_share(real > 0.5)}; {spread}"
    return figures


def _share(flags: list[bool] | np.ndarray) -> str:
    return f"{np.mean(flags):.1%} ({np.sum(flags)} of {len(flags)})"


def print_figures(title: str, runs: dict[str, list[dict]], well: bool) -> None:
    """Each model's figures side by side, for all the logs and then for each."""
    rows = []
    for log in [None, *sorted({record["log"] for run in runs.values() for record in run})]:
        columns = []
        for run in runs.values():
            records = [record for record in run if log in (None, record["log"])]
            figures = {}
            if records:
                figures = symmetry_figures(records) if well else depth_figures(records)
                figures["Converged"] = _share([record["converged"] for record in records])
            columns.append(figures)
        for name in dict.fromkeys(itertools.chain(*columns)):
            rows.append([name, log or "all", *(figures.get(name, "") for figures in columns)])
    print_table([title, "Log", *(model.capitalize() for model in runs)], rows)


def main() -> None:
    parser = command_line(__doc__)
    parser.add_argument("count", type=int, nargs="?", default=100, help="earths without a well")
    parser.add_argument("--wells", type=int, help="earths with a well; by default as many")
    parser.add_argument("--logs", type=Path, nargs="+", default=[], help="further LAS files")
    parser.add_argument("--only", choices=MODELS, help="invert under one model")
    parser.add_argument(
        "--sample-all",
        action="store_true",
        help="sample all eight hypotheses of a well's study, rather than estimate seven's evidence",
    )
    options = parser.parse_args()
    logs = [*filter(Path.exists, LOGS), *options.logs]
    if missing := [log for log in options.logs if not log.is_file()]:
        parser.error(f"there is no file {missing[0]}")
    if not (logs or options.table):
        parser.error("there are no logs: set SVTBAYES_SAMPLES, or give --logs")

    wells = options.count if options.wells is None else options.wells
    for title, well, count in [("Without a well", False, options.count), ("With one", True, wells)]:
        quick = well and not options.sample_all
        invert = partial(quick_answer if quick else answer, preset=PRESETS[options.preset])
        kind = "well-quick" if quick else "well" if well else "no-well"
        earths, runs = list(itertools.product(range(count), logs))[:count], {}
        for model in MODELS:
            cases = {
                f"{log.stem} {number}": partial(invert_earth, log, number, well, model, invert)
                for number, log in earths
                if options.only in (None, model)
            }
            name = f"logged-{kind}-{model}-{options.preset}"
            runs[model] = list(run_missing(name, cases, options).values())
        print_figures(title, runs, well)


if __name__ == "__main__":
    main()
