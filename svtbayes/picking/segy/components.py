"""Trace identification codes (byte 29): which traces of a file are picked."""

from collections.abc import Mapping
from pathlib import Path

from svtbayes.errors import InputError, suggest
from svtbayes.picking.segy.sorting import FEWEST_TRACES

# The codes of SEG-Y revision 1. Those over 100 are Seismic Unix's.
_P_WAVE = {12: "vertical", 15: "vertical", 143: "vertical", 11: "pressure"}
HORIZONTAL = {13: "crossline", 14: "inline", 16: "transverse", 17: "radial"}
HORIZONTAL |= {144: "horizontal", 145: "horizontal", 146: "radial", 147: "transverse"}
_NOT_IN_TIME = {25: "depth-domain", 130: "depth-domain"}
_NOT_IN_TIME |= dict.fromkeys(range(109, 130), "transformed")
NAMES = _P_WAVE | HORIZONTAL | _NOT_IN_TIME
# Dead and dummy traces, timing and source signatures, and sensors that are not seismic.
AUXILIARY = frozenset([*range(2, 11), *range(18, 25), *range(26, 42)])
_CHOICES = ("vertical", "pressure", "inline", "crossline", "radial", "transverse")
_COMPLETE = 0.75  # of the commonest component's traces, which a preferred one must have


def read_component(text: str) -> list[int]:
    """The codes that a component's name or number stands for, the preferred first."""
    name = text.strip().casefold()
    if name.isdecimal() and len(name) <= 5:
        return [int(name)]
    if name not in _CHOICES:
        cure = f"{suggest(name, _CHOICES)} A trace identification code will do too."
        raise InputError(f"'{text}' is not a component", cure, place="--component")
    return [code for code, meaning in NAMES.items() if meaning == name]


def describe(counts: Mapping[int, int]) -> str:
    """Such as "60 radial (code 17), 60 transverse (code 16)", for numbers of traces by code."""
    commonest = sorted(counts, key=lambda code: (-counts[code], code))
    parts = [f"{counts[code]:,} {label(code)}" for code in commonest[:6]]
    return ", ".join(parts if len(parts) == len(counts) else [*parts, "and others"])


def label(code: int) -> str:
    """Such as "radial (code 17)"."""
    default = "dead or auxiliary" if code in AUXILIARY else "seismic"
    return f"{NAMES.get(code, default)} (code {code})"


def choose_codes(counts: Mapping[int, int], wanted: list[int] | None, path: Path) -> list[int]:
    """The codes of the one component to pick, given the file's number of traces with each code.

    By default that is the vertical, else the pressure, else the traces of no stated component.
    """
    if wanted is not None:
        if present := [code for code in wanted if code in counts]:
            return present[:1]
        cause = f"no trace is {label(wanted[0])}: there are {describe(counts)}"
        raise InputError(cause, "Choose one of those.", file=path, place="--component")
    unlabelled = [code for code in counts if code not in NAMES and code not in AUXILIARY]
    groups = [*([code] for code in _P_WAVE), unlabelled]
    sizes = [sum(counts.get(code, 0) for code in group) for group in groups]
    others = {code: counts[code] for code in counts if code in NAMES and code not in _P_WAVE}
    if max(sizes) >= (FEWEST_TRACES if others else 1):
        return next(g for g, n in zip(groups, sizes, strict=True) if n >= _COMPLETE * max(sizes))
    if not others:
        cause = f"every trace is marked dead or auxiliary: there are {describe(counts)}"
        cure = "Set byte 29 to 1 where it is not, or name the code to pick with --component."
    else:
        cause = "the trace identification code at byte 29 marks no vertical or pressure traces: "
        cause += f"there are {describe(others)}"
        cure = "Give P-wave gathers in time. To pick these all the same, pass "
        cure += f"--component {max(others, key=others.__getitem__)}."
    raise InputError(cause, cure, file=path, place="trace headers")
