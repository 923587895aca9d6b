"""A hash of what each step of sampling depends on, by which a checkpoint is known to be a study's.

Checkpoints outlive releases, so a study's hash must not change when the schema grows. The keys and
columns of the first release are always hashed, in their order then. Later ones count only where a
study uses them. So the lists here are never extended.
"""

import hashlib
from typing import Any

import pandas as pd

from svtbayes.picks.columns import MEASURED
from svtbayes.schema.base import Section
from svtbayes.schema.study_file import StudyFile
from svtbayes.study.data.dataset import Dataset

_ROCK = """vp0 vs0 epsilon delta gamma epsilon1 epsilon2 delta1 delta2 gamma1 gamma2 delta3 tilt
    azimuth crack_density strike aspect_ratio fluid_modulus density axis"""
_SURFACE = "dip azimuth shape coefficients degree eastings northings depths nodes relief"
_FIRST_KEYS = {
    "StudyFile": """origin surface layer reflector format title truth picks velocities horizon well
        units noise inference weights block plan""",
    "_Block": "name origin surface layer reflector",
    "Layer": f"""name symmetry rock base {_ROCK} isotropic vti hti tti orthorhombic dry_cracks
        fluid_cracks vti_dry_cracks vti_fluid_cracks""",
    "Overrides": _ROCK,
    "Base": f"depth thickness {_SURFACE}",
    "Reflector": f"name layer depth {_SURFACE}",
    "Surface": f"depth {_SURFACE}",
    "UnitsSection": "length time velocity",
    "Noise": """t0 slope_east slope slope_north vnmo vfast vslow w_nn w w_ne w_ee a4 eta time
        interval_time direct_time amplitude avo_intercept avo_gradient fast_azimuth checkshot top
        scale student_t correlation_length correlation shift gain polarity""",
    "CorrelationSection": "between coefficient horizon mode",
    "WellSection": "name position checkshots tops depth_shift max_depth block",
}
_FIRST_COLUMNS = """horizon mode line well top_horizon easting northing azimuth offset min_offset
    max_offset depth event value error subject column"""
_FIRST_MEASURED = """t0 slope_east slope_north slope vnmo vfast vslow w_nn w_ne w_ee a4 eta time
    interval_time direct_time amplitude avo_intercept avo_gradient fast_azimuth checkshot top"""

# Keys that do not affect sampling, or do so only through the data.
_IGNORED_KEYS = "title truth plan weights inference picks velocities horizon well"
_IGNORED_COLUMNS = ["file", "place", "row", "origin", "stated"]


def fingerprint(tables: StudyFile, origin: tuple[float, float], data: Dataset) -> str:
    """The hash, in hexadecimal. Comments, the title and the budget do not change it."""
    settings = tables.model_copy(update=dict.fromkeys(_IGNORED_KEYS.split()))
    digest = hashlib.sha256(f"({_describe(settings)}, {origin!r})".encode())
    radii = data.rows.reindex(columns=["slope_radius"]).dropna()
    for table in (_measurements(data.measured), radii, data.assumptions.links):
        if table is not None:
            digest.update(pd.util.hash_pandas_object(table, index=False).to_numpy().tobytes())
    for well in tables.well:
        # These may state priors, which the data do not show.
        digest.update(_describe_keys(well, _later_keys(well)).encode())
    return digest.hexdigest()


def _describe(value: Any) -> str:
    """A value's repr, but for the later keys of its tables that are at their defaults."""
    if isinstance(value, Section):
        keys = [*_first_keys(value), *_later_keys(value)]
        return f"{type(value).__name__}({_describe_keys(value, keys)})"
    if isinstance(value, list):
        return f"[{', '.join(map(_describe, value))}]"
    return repr(value)


def _describe_keys(table: Section, keys: list[str]) -> str:
    return ", ".join(f"{key}={_describe(getattr(table, key))}" for key in keys)


def _first_keys(table: Section) -> list[str]:
    return _FIRST_KEYS.get(type(table).__name__, "").split()


def _later_keys(table: Section) -> list[str]:
    fields = type(table).model_fields
    return [
        key
        for key in sorted(table.model_fields_set.difference(_first_keys(table)))
        if getattr(table, key) != fields[key].get_default(call_default_factory=True)
    ]


def _measurements(measured: pd.DataFrame) -> pd.DataFrame:
    """The first release's columns as it had them, and any later ones that are not empty."""
    first, names = _FIRST_COLUMNS.split(), pd.Index(_FIRST_MEASURED.split())
    later = measured.drop(columns=[*first, *_IGNORED_COLUMNS])
    used = later.columns[(later.notna() & (later != "")).any()]
    # A subject's number depends on how many kinds of measurement there are.
    subject = measured["subject"] // len(MEASURED) * len(names)
    subject += names.get_indexer(pd.Index(measured["column"].astype(str)))
    return measured[[*first, *sorted(used)]].assign(subject=subject)
