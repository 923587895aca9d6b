"""What a map shows and what to doubt in it, in sentences and tables."""

import json
import shlex
from collections.abc import Iterator

import numpy as np
import xarray as xr

from svtbayes.angles import unwrap
from svtbayes.inversion.model_averaging import layer_of
from svtbayes.maps.assembling import is_reliable
from svtbayes.maps.estimates import ANISOTROPY, STRIKE
from svtbayes.maps.findings import GROSS_MISFIT, Doubt, Status
from svtbayes.report.headline import layers_named
from svtbayes.report.homogeneity import homogeneity_caution
from svtbayes.report.phrases import count, join, rounded
from svtbayes.report.rock_words import plain
from svtbayes.report.tables import TextTable
from svtbayes.report.terminal import render_list, render_sections, render_table

_CLEAR = 0.9  # probability
_MOST_PROBLEMS, _MOST_NAMES = 20, 6


def _blocks_with(maps: xr.Dataset, status: Status) -> int:
    return int((maps["status"] == status).sum())


def all_converged(maps: xr.Dataset) -> bool:
    """Whether every block with picks converged."""
    return not any(_blocks_with(maps, status) for status in (Status.NOT_CONVERGED, Status.FAILED))


def overview(maps: xr.Dataset) -> list[str]:
    """Which symmetries the blocks favour, in plain words, and then how many blocks there are."""
    total, unit = int((maps["status"] > 0).sum()), maps["easting"].attrs["units"]
    size, converged = f"{maps.attrs['block_size']:g} {unit}", _blocks_with(maps, Status.CONVERGED)
    lines = [f"{count(total, 'block')} of {size}, of which {converged:,} converged."]
    if width := maps.attrs.get("halo_width"):
        lines.append(f"To see lateral variation, each also uses picks up to {width:g} {unit} away.")
    if verdicts := "; ".join(_verdicts(maps)):
        lines.insert(0, f"{verdicts[0].upper()}{verdicts[1:]}.")
        lines.append(f"A symmetry counts as decided from {_CLEAR:.0%} probability.")
        if troubled := total - int(is_reliable(maps).sum()):
            lines.append(f"The counts of symmetries leave out {count(troubled, 'troubled block')}.")
    return lines


def _verdicts(maps: xr.Dataset) -> Iterator[str]:
    """For each layer whose symmetries are compared, the reliable blocks that favour each."""
    reliable = is_reliable(maps)
    for layer, options in json.loads(maps.attrs["layers"]).items():
        if f"{layer}.{options[0]}.probability" not in maps:
            continue
        chances = np.array(
            [maps[f"{layer}.{symmetry}.probability"].values[reliable] for symmetry in options]
        )
        chances = chances[:, np.isfinite(chances[0])]
        clear = (chances >= _CLEAR).sum(axis=1)
        tally = dict(zip(map(plain, options), clear, strict=True))
        tally["undecided"] = chances.shape[1] - clear.sum()
        if found := [f"{words} in {count(int(n), 'block')}" for words, n in tally.items() if n]:
            yield f"{layers_named([layer])} is {join(found)}"


def left_out(maps: xr.Dataset) -> list[str]:
    """The caution that the error bars assume homogeneous layers, as far as they do."""
    return homogeneity_caution(json.loads(maps.attrs.get("heterogeneity", "{}")))


def cautions(maps: xr.Dataset) -> list[str]:
    """What the marks on the maps mean for a reader, and the study's own notes."""
    lines = []
    if failed := _blocks_with(maps, Status.FAILED):
        lines.append(f"{count(failed, 'block')} failed, and cannot be shown.")
    is_gross = maps["misfit"] > GROSS_MISFIT
    if short := int(((maps["status"] == Status.NOT_CONVERGED) & ~is_gross).sum()):
        lines.append(
            f"{count(short, 'block')} did not converge, and the grids leave them out. Narrow the "
            "priors, or triple the budget under [inference] and run again, which redoes only those."
        )
    if poor := int(maps["poor_fit"].sum()):
        lines.append(
            f"In {count(poor, 'block')} the misfit is more than the picks' errors allow, so the "
            "error bars are too small. Try smaller blocks, other layers, or scale = true under "
            "[noise]."
        )
    if gross := int(is_gross.sum()):
        lines.append(
            f"The grids leave out {count(gross, 'block')} with a misfit over {GROSS_MISFIT:g} "
            "sigma. Look there for mis-picks."
        )
    advice = {
        Doubt.AT_PRIOR_BOUND: "Against a bound of the prior, which may need widening: {}.",
        Doubt.SEVERAL_PEAKS: "With several answers, of which the median shows only one: {}.",
    }
    for doubt, text in advice.items():
        counts = {
            name: int((flags & doubt > 0).sum()) for name, flags in _doubts(maps, doubt).items()
        }
        names = [f"{name} in {count(n, 'block')}" for name, n in counts.items() if n]
        if len(names) > _MOST_NAMES:
            names[_MOST_NAMES:] = ["more"]
        if names:
            lines.append(text.format(join(names)))
    peaked = _doubts(maps, Doubt.SEVERAL_PEAKS).items()
    if any(name.endswith(STRIKE) and (flags & Doubt.SEVERAL_PEAKS).any() for name, flags in peaked):
        lines.append(
            "Two strikes are usually 90° apart: P waves see the fast direction, but not whether "
            "fractures lie along it or across it. The symmetry dry_cracks, or priors on epsilon "
            "and delta, can settle that."
        )
    if averaged := json.loads(maps.attrs.get("halo_averaged", "[]")):
        lines.append(
            f"Rays spread widely in {layers_named(averaged)}, so azimuthal anisotropy there is an "
            "average over a block and the picks around it. A narrow fracture corridor would look "
            "weaker and wider than it is."
        )
    return lines + json.loads(maps.attrs["notes"])


def _doubts(maps: xr.Dataset, doubt: Doubt) -> dict[str, xr.DataArray]:
    """The flags of the quantities for which a doubt is worth reporting, by name.

    Those are the main quantities; or, for a prior's bound, all but those of improbable symmetries.
    """
    if doubt is not Doubt.AT_PRIOR_BOUND:
        return {name: maps[f"{name}_doubts"] for name in _headlines(maps)}
    found, layers = {}, json.loads(maps.attrs["layers"])
    rocks = [f"{layer}.{symmetry}" for layer, options in layers.items() for symmetry in options]
    for name in (str(name) for name in maps.data_vars if str(name).endswith("_doubts")):
        chance = maps.get(f"{layer_of(name, rocks)}.probability", 1.0)
        found[name.removesuffix("_doubts")] = maps[name] * (chance > 0.5)
    return found


def _headlines(maps: xr.Dataset) -> list[str]:
    names = []
    for part in json.loads(maps.attrs["horizons"]):
        # In a graded layer, vp_vertical holds only at the top.
        velocity = "vp_average" if f"{part}.vp_average" in maps else "vp_vertical"
        keys = ("base.depth", "depth", velocity, ANISOTROPY, "crack_density", STRIKE)
        names += [f"{part}.{key}" for key in keys]
    return [name for name in names if name in maps]


def range_table(maps: xr.Dataset) -> TextTable:
    """The main quantities, over the reliable blocks."""
    rows = []
    for name in _headlines(maps):
        shown = is_reliable(maps) & maps[name].notnull().values
        if shown.any():
            values, spread = (maps[name + end].values[shown].astype(float) for end in ("", "_sd"))
            values = unwrap(values, 180.0) if name.endswith(STRIKE) else values
            numbers = [rounded(value, 4) for value in np.quantile(values, [0, 0.5, 1])]
            numbers += [rounded(float(np.median(spread)), 2), f"{shown.sum():,}"]
            rows.append([name, maps[name].attrs["units"], *numbers])
    headings = ["quantity", "unit", "least", "middle", "greatest", "typical sd", "blocks"]
    return TextTable("The blocks' medians, over the survey", headings, rows, range(2, 7))


def problem_table(maps: xr.Dataset) -> TextTable:
    """The first blocks that are not reliable."""
    problems = json.loads(maps.attrs["problems"])
    rows = [[f"{e:.10g}", f"{n:.10g}", why] for e, n, why in problems[:_MOST_PROBLEMS]]
    title = "Troubled blocks"
    if len(problems) > len(rows):
        title += f" (the first of {len(problems):,})"
    return TextTable(title, ["easting", "northing", "problem"], rows, range(2))


def command(maps: xr.Dataset) -> str:
    """The command that repeats the run."""
    size = f"{maps.attrs['block_size']:.12g} {maps['easting'].attrs['units']}"
    words = [maps.attrs["study_file"], "--block-size", size, "--seed", maps.attrs["seed"]]
    return shlex.join(["svtbayes", "map", *words])


def closing_text(maps: xr.Dataset) -> str:
    """What the terminal shows at the end."""
    tables = [
        render_table(table) for table in (range_table(maps), problem_table(maps)) if table.rows
    ]
    title = f"{maps.attrs['title']} (seed {maps.attrs['seed']})"
    lists = {"Take care": cautions(maps), "What the error bars leave out": left_out(maps)}
    return render_sections(
        [render_list(title, overview(maps)), *tables, *map(render_list, lists, lists.values())]
    )
