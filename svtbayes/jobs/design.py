"""Expected error bars for planned acquisitions."""

import warnings
from collections.abc import Iterator

import pandas as pd
from threadpoolctl import threadpool_limits

from svtbayes.errors import InputError
from svtbayes.inversion.varying_keys import varying_keys
from svtbayes.picks.columns import KINDS
from svtbayes.planning.forecast import PICKED, PRIOR, Forecast, forecast
from svtbayes.planning.plans import read_plans
from svtbayes.planning.reference_models import find_reference_models
from svtbayes.planning.resolution import predictive_columns
from svtbayes.posterior.starting_models import NO_RAYS_CURE, NoRaysError
from svtbayes.report.homogeneity import homogeneity_caution
from svtbayes.report.linear_tables import (
    forecast_lines,
    forecast_table,
    lateral_lines,
    plan_table,
)
from svtbayes.report.phrases import join, origin_line
from svtbayes.report.terminal import render_list, render_sections, render_table
from svtbayes.sampling.protocol import LostError
from svtbayes.schema.specification import PathOrMapping
from svtbayes.study.fixed_model import with_default_priors
from svtbayes.study.study import Study, load_study
from svtbayes.study.truth import Truth, load_truth

_MOST_ENTRIES = 50_000_000
_HOW_TO_READ = (
    "A * marks an error bar that the picks hardly narrow, and a ? one that is rough because the "
    "problem is far from linear. Each bit of information halves the range of one combination of "
    "unknowns. These estimates miss second answers, so invert a synthetic survey before you commit."
)


def design(study: Study | PathOrMapping) -> pd.DataFrame:
    """Forecast the error bars that planned acquisitions would give, without sampling.

    The posterior is linearised about the study's truth, or else fits to its picks, or else draws
    from its priors. A plan adds to the study's picks unless it is ``alone``.

    Parameters
    ----------
    study : Study, str, path or mapping
        A study, the path of its file, or a mapping with the file's keys. It needs no picks. Its
        ``[[plan]]`` tables are compared, or a standard set if it has none.

    Returns
    -------
    pandas.DataFrame
        A row for each ``hypothesis``, ``plan`` and ``parameter``, derived quantities included. The
        plans begin with "priors alone" and, if there are picks, "as picked". The other columns are:

        - ``unit``: the study's unit for the parameter.
        - ``value``: its nominal value, in the first reference model. NaN for draws from the priors.
        - ``sd``: its expected posterior standard deviation.
        - ``linear_sd``: the same, without what nonlinearity adds.
        - ``information``: the plan's gain over the priors, in bits.

    Warns
    -----
    UserWarning
        For what was assumed, is doubtful, or was left out because the study is large.

    Raises
    ------
    InputError
        If the study or a plan is wrong or too large, or no model within the priors has rays.

    Examples
    --------
    >>> import svtbayes
    >>> layer = {"name": "shale", "symmetry": "isotropic", "vs0": 1, "vp0": {"uniform": [2, 3]}}
    >>> layer["base"] = {"depth": {"uniform": [1, 2]}, "dip": 0}
    >>> noise = {"t0": "4 ms", "vnmo": "2%", "slope": 0.005}
    >>> plans = [{"name": "one", "azimuths": [0]}, {"name": "three", "azimuths": [0, 60, 120]}]
    >>> table = svtbayes.design({"layer": [layer], "noise": noise, "plan": plans})
    >>> table[table["parameter"] == "shale.vp0"].set_index("plan")["sd"].round(2).to_dict()
    {'priors alone': 0.29, 'one': 0.05, 'three': 0.03}
    """
    comparison = Comparison(study)
    for note in comparison.notes:
        warnings.warn(note, stacklevel=2)
    return comparison.table()


class Comparison:
    """A study's plans under each hypothesis. Printing it gives the tables of `svtbayes design`."""

    def __init__(self, study: Study | PathOrMapping) -> None:
        self._study = study = study if isinstance(study, Study) else load_study(study)
        if len(study.picks):
            study.require_picks()
        self._plans = read_plans(study)
        for plan in self._plans:
            if plan.name in (PRIOR, PICKED):
                cause = f"a plan cannot be named '{plan.name}'"
                raise InputError(cause, "Rename it.", file=study.path)
        self.notes = list(dict.fromkeys(self._cautions()))
        # The matrices are small, and idle BLAS threads would spin on the cores that the rays need.
        with threadpool_limits(1, user_api="blas"):
            self._forecasts = dict(self._forecast_each())

    def __str__(self) -> str:
        study = self._study
        facts = [origin_line(study.shown_origin, study.other_origins, study.units.length)]
        if not study.plans:
            facts.append("The study has no [[plan]] tables, so standard ones are compared.")
        levels = {
            f"{KINDS[column]} {level.text} ({source})": None
            for plan in self._plans
            for column, (level, source) in plan.levels.items()
        }
        if levels:
            facts.append(f"The planned picks' errors are: {', '.join(levels)}.")
        facts += homogeneity_caution(varying_keys(study.samples[0]))
        facts += lateral_lines(study.samples[0])
        tables = [forecast_table(*entry) for entry in self._forecasts.items()]
        return render_sections(
            [
                render_list(study.title, facts),
                *map(render_table, [plan_table(self._plans, len(study.picks) > 0), *tables]),
                render_list("Reading them", [*forecast_lines(self._forecasts), _HOW_TO_READ]),
                render_list("Take care", self.notes),
            ]
        )

    def table(self) -> pd.DataFrame:
        """What `design` returns."""
        rows = [
            (hypothesis, plan, *quantity, *numbers, outcome.bits)
            for hypothesis, found in self._forecasts.items()
            for plan, outcome in found.outcomes.items()
            for quantity, *numbers in zip(
                found.units.items(), found.values, outcome.sd, outcome.linear_sd, strict=True
            )
        ]
        names = ["hypothesis", "plan", "parameter", "unit", "value", "sd", "linear_sd"]
        return pd.DataFrame(rows, columns=[*names, "information"])

    def _forecast_each(self) -> Iterator[tuple[str, Forecast]]:
        study, model_maps = self._study, self._study.model_maps
        requests = [request for plan in self._plans for request in plan.requests]
        truth = load_truth(study, requests)
        if len(model_maps) == 1 and not predictive_columns(model_maps[0], None):
            truth, model_maps = Truth(study, study, requests), [with_default_priors(model_maps[0])]
            self.notes.append(
                "Nothing in the study is unknown. So it is taken as the truth, and its rocks and "
                "planes as unknown, with the default priors. Level planes and fluids stay so."
            )
        self._refuse_size(max(len(model_map.free) for model_map in model_maps))
        model_maps, failures = [item for item in model_maps if predictive_columns(item, None)], []
        for model_map in model_maps:
            try:
                reference = find_reference_models(study, model_map, truth)
            except (NoRaysError, LostError) as error:
                failures.append(str(error))
                self.notes.append(f"{model_map.name} is left out: {error}.")
            else:
                found = forecast(model_map, reference, self._plans, study.likelihood)
                if reference.caution:
                    self.notes.append(f"Under {model_map.name}, {reference.caution}.")
                if found.shortcuts:
                    shortcuts = join(found.shortcuts)
                    self.notes.append(
                        f"Under {model_map.name}, the study is large, so {shortcuts}."
                    )
                if found.ambiguous:
                    self.notes.append(
                        f"Under {model_map.name}, the study's picks have another answer, with "
                        f"quite different {join(found.ambiguous)}. Unless a plan rules it out, the "
                        "real error bars are wider than these. 'svtbayes invert' weighs them all."
                    )
                yield model_map.name, found
        if len(failures) == len(model_maps):
            raise InputError(failures[0], NO_RAYS_CURE, file=study.path)

    def _refuse_size(self, unknowns: int) -> None:
        """Raise if a Fréchet matrix, with the priors' rows, would not fit in memory."""
        study = self._study
        count = len(study.picks) + max(len(plan.picks) for plan in self._plans)
        if unknowns * (count + unknowns) > _MOST_ENTRIES:
            cause = f"{unknowns:,} unknowns and {count:,} measurements are too many for a forecast"
            cure = "Fix some of the unknowns, use fewer spline nodes, or keep every few CMPs."
            raise InputError(cause, cure, file=study.path)

    def _cautions(self) -> Iterator[str]:
        study, assumed = self._study, dict[str, str]()
        for plan in self._plans:
            yield from plan.notes
            levels = plan.levels.values()
            assumed |= {level.key: level.text for level, source in levels if source == "ASSUMED"}
        if assumed:
            errors = join(f"{text} for {key}" for key, text in assumed.items())
            yield f"Errors of {errors} are assumed. State your own under [noise]."
        if study.noise.degrees_of_freedom or study.noise.shifts_lines:
            yield "Errors are taken as Gaussian, and the planned lines as free of mis-ties."
        scales = (item for plan in self._plans for item in plan.scales.values())
        if any(item.is_free for item in scales):
            yield "An unknown scale of the errors is taken as 1, unless it is fitted to picks."
        if len(study.stage_sizes) > 1:
            yield "Layers are stripped, so only a few of the hypotheses are shown."
