"""Find what would break a user's script between two descriptions from `interface`.

Each function yields one sentence for each break. A compatible addition is not a break.
"""

import inspect
from inspect import Parameter

POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
VARIADIC = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


def api_breaks(released, current):
    for name, old in released.items():
        new = current.get(name)
        if new is None:
            yield f"{name} is gone"
        elif old.startswith("(") and new.startswith("("):
            yield from (f"{name}: {fault}" for fault in _signature_breaks(old, new))
        elif old != new:
            yield f"{name} was {old}, and is now {new}"


def _parameters(signature):
    return inspect.signature(eval(f"lambda {signature[1:-1]}: None")).parameters


def _signature_breaks(released, current):
    old, new = _parameters(released), _parameters(current)
    for name, was in old.items():
        now = new.get(name)
        if now is None:
            yield f"{name} is gone"
        elif now.kind not in (was.kind, Parameter.POSITIONAL_OR_KEYWORD):
            yield f"{name} is now {now.kind.description}"
        elif was.kind in POSITIONAL and list(old).index(name) != list(new).index(name):
            yield f"{name} has moved"
        elif was.default is not Parameter.empty and now.default is Parameter.empty:
            yield f"{name} is now required"
        elif was.default not in (Parameter.empty, now.default):
            yield f"{name} has another default"
    for name, now in new.items():
        if name not in old and now.default is Parameter.empty and now.kind not in VARIADIC:
            yield f"{name} is new and required"


def command_breaks(released, current):
    for name, old in released.items():
        if name in current:
            yield from (f"{name}: {fault}" for fault in _usage_breaks(old, current[name]))
        else:
            yield f"{name} is gone"


def _by_every_flag(usages):
    return {
        flag: usage for key, usage in usages.items() for flag in [key, *usage.get("aliases", [])]
    }


def _usage_breaks(released, current):
    old, new = _by_every_flag(released), _by_every_flag(current)
    for name, was in old.items():
        now = new.get(name)
        if now is None:
            yield f"{name} is gone"
        elif now["takes"] != was["takes"]:
            yield f"{name} now takes {now['takes']}"
        elif was.get("repeats") and not now.get("repeats"):
            yield f"{name} no longer repeats"
        elif not was.get("required") and now.get("required"):
            yield f"{name} is now required"
        elif not was.get("required") and now.get("default") != was.get("default"):
            yield f"{name} has another default"
    for name, now in current.items():
        if now.get("required") and old.keys().isdisjoint([name, *now.get("aliases", [])]):
            yield f"{name} is new and required"


def output_breaks(released, current):
    for place, names in released.items():
        for name in sorted(set(names.split()) - set(current.get(place, "").split())):
            yield f"{place}: {name} is gone"
