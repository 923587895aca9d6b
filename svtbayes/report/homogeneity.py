"""The caution that the error bars take the layers to be more uniform than rock is."""

from collections.abc import Collection, Mapping

from svtbayes.report.phrases import join, some

_LACKING = {
    "gradient": "no velocity gradient with depth",
    "layering": "no thin beds",
    "lateral": "no unresolved lateral variation",
}


def homogeneity_caution(varying: Mapping[str, Collection[str]]) -> list[str]:
    """One caution, or none if every solid layer may vary in every way.

    `varying` is from `varying_keys`. It is empty for results that predate those keys.
    """
    if not any(varying.values()):
        return [
            "The error bars assume homogeneous layers. Real rock has velocity gradients, thin beds "
            "and lateral variation, which can shift depths by several error bars and pass for "
            "anisotropy, even when the picks fit. To allow for them, put heterogeneity = true at "
            "the top of the study."
        ]
    lacks: dict[tuple[str, ...], list[str]] = {}
    for key, words in _LACKING.items():
        if layers := tuple(layer for layer, keys in varying.items() if key not in keys):
            lacks.setdefault(layers, []).append(words)
    clauses = [
        join(words) + ("" if len(layers) == len(varying) else f" in {some(layers)}")
        for layers, words in lacks.items()
    ]
    if not clauses:
        return []
    return [
        f"The error bars still assume {'; '.join(clauses)}. With heterogeneity = true at the top "
        "of the study, a layer gets whichever of gradient, layering and lateral it does not state."
    ]
