"""Study files and their parts, written as users would write them."""

import json


def uniform(low, high):
    """A uniform prior."""
    return {"uniform": [low, high]}


def plane(depth, dip=0.0, azimuth=0.0):
    """A plane base, with its angles in degrees."""
    return {"depth": depth, "dip": dip, "azimuth": azimuth}


def toml_value(value):
    """A value as TOML on one line."""
    if isinstance(value, dict):
        return "{" + ", ".join(f'"{k}" = {toml_value(v)}' for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    return json.dumps(value, ensure_ascii=False)


def write_study(folder, layers, table=None, name="study.toml", **top):
    """Write a study file, and return its path.

    `top` holds its top-level keys. `table`, if given, is the text of a picks.csv to go beside it.
    """
    if table is not None:
        (folder / "picks.csv").write_text(table, encoding="utf-8")
        top.setdefault("picks", "picks.csv")
    lines = [f"{key} = {toml_value(value)}" for key, value in top.items()]
    for layer in layers:
        lines += ["[[layer]]", *(f"{key} = {toml_value(value)}" for key, value in layer.items())]
    (folder / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return folder / name
