"""Study files and their parts, written as users would write them."""

import json


def uniform(low, high):
    return {"uniform": [low, high]}


def plane(depth, dip=0.0, azimuth=0.0):
    return {"depth": depth, "dip": dip, "azimuth": azimuth}


def toml_value(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f'"{k}" = {toml_value(v)}' for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    return json.dumps(value, ensure_ascii=False)


def write_study(folder, layers, table=None, name="study.toml", **top):
    """A study file from dicts, with its picks beside it if a table is given."""
    if table is not None:
        (folder / "picks.csv").write_text(table, encoding="utf-8")
        top.setdefault("picks", "picks.csv")
    lines = [f"{key} = {toml_value(value)}" for key, value in top.items()]
    for layer in layers:
        lines += ["[[layer]]", *(f"{key} = {toml_value(value)}" for key, value in layer.items())]
    (folder / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return folder / name
