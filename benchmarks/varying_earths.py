"""The earths of tests/reference/varying, with `heterogeneity = true` and without.

`channel-map` is `map --block-size "600 m"`. In `channel-cracks-N` the target under the channel has
dry cracks of density 0.07 that strike at N degrees. The channel runs north.
"""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import svtbayes
from benchmarks.saved_runs import MODELS, PRESETS, command_line, print_table, run_missing
from synthetic.inverting import Answer, answer, sigmas_off
from synthetic.varying_earths import CHANNEL, varying_case

MAP = "channel-map"
# Each case's folder, and the strike of any cracks.
CASES = {name: (name, None) for name in ("updip-prognosis", "gradient-false-vti", CHANNEL)}
CASES |= {MAP: (CHANNEL, None)}
CASES |= {f"channel-cracks-{strike}": (CHANNEL, strike) for strike in (0, 45, 90)}


def invert_case(case: str, model: str, preset: str) -> dict:
    keys, picks, truth = varying_case(*CASES[case])
    study = svtbayes.load_study(keys | {"heterogeneity": MODELS[model]}, picks=picks)
    found = map_blocks(study, truth) if case == MAP else {"": answer(study, 1, PRESETS[preset])}
    return {"truth": truth, "places": {place: item._asdict() for place, item in found.items()}}


def map_blocks(study: svtbayes.Study, truth: dict[str, float]) -> dict[str, Answer]:
    with tempfile.TemporaryDirectory() as folder:
        options = {"block_size": "600 m", "seed": 1, "workers": 1, "progress": False}
        maps = svtbayes.map_study(study, output=Path(folder) / "maps", **options)
    found = {}
    for row, column in np.argwhere(maps["status"].values > 0):
        block = maps.isel(northing=row, easting=column)
        found[f", {float(block['easting']):.0f} m east"] = Answer(
            {
                name: {key: float(block[f"{name}_{key}"]) for key in ("mean", "sd")}
                for name in truth
            },
            {name: 1 - float(block[f"{name}.isotropic.probability"]) for name in study.horizons},
            int(block["status"]) == 1,
        )
    return found


def describe(found: dict, truth: dict[str, float]) -> list[str]:
    depths = [(found["depths"][name], depth) for name, depth in truth.items()]
    return [
        ", ".join(f"{depth['mean'] - true:+.0f}" for depth, true in depths),
        ", ".join(f"{sigmas_off(depth, true):+.1f}" for depth, true in depths),
        ", ".join(f"{depth['sd'] / true:.2%}" for depth, true in depths),
        ", ".join(f"{chance:.1%}" for chance in found["anisotropy"].values()),
        "yes" if found["converged"] else "no",
    ]


def main() -> None:
    parser = command_line(__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of {', '.join(CASES)}")
    parser.add_argument("--only", choices=MODELS, help="invert under one model")
    options = parser.parse_args()
    if unknown := set(options.cases) - set(CASES):
        parser.error(f"there is no case {unknown.pop()}")
    runs = {}
    for model in MODELS:
        cases = {
            case: partial(invert_case, case, model, options.preset)
            for case in options.cases or CASES
            if options.only in (None, model)
        }
        runs[model] = run_missing(f"varying-{model}-{options.preset}", cases, options)
    rows = [
        [case + place, model, *describe(found, records[case]["truth"])]
        for case in CASES
        for model, records in runs.items()
        if case in records
        for place, found in records[case]["places"].items()
    ]
    by_layer = ["Depth errors, m", "In sigmas", "sd over depth", "Probability of anisotropy"]
    print_table(["Case", "Model", *by_layer, "Converged"], rows)


if __name__ == "__main__":
    main()
