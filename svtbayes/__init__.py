"""Bayesian stacking-velocity tomography: error bars and symmetry evidence from moveout picks."""

from importlib import import_module
from typing import TYPE_CHECKING

from svtbayes import formulas
from svtbayes.errors import InputError
from svtbayes.jobs.check import check_study
from svtbayes.jobs.design import design
from svtbayes.jobs.init import init_study
from svtbayes.jobs.predict import predict
from svtbayes.likelihood.hypothesis import Hypothesis
from svtbayes.study.study import Study, load_study

# These bring in emcee, xarray, matplotlib or optimisers, which would add a second to every command.
_LAZY = {
    "invert": "invert",
    "Result": "result",
    "load_result": "result",
    "map_study": "maps",
    "pick_gathers": "pick",
    "shear_picks": "shear",
}

if TYPE_CHECKING:
    from svtbayes.jobs.invert import invert
    from svtbayes.jobs.maps import map_study
    from svtbayes.jobs.pick import pick_gathers
    from svtbayes.jobs.result import Result, load_result
    from svtbayes.jobs.shear import shear_picks
else:

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module 'svtbayes' has no attribute '{name}'")
        return getattr(import_module(f"svtbayes.jobs.{_LAZY[name]}"), name)

    def __dir__() -> list[str]:
        return __all__


__all__ = [
    "Hypothesis",
    "InputError",
    "Result",
    "Study",
    "check_study",
    "design",
    "formulas",
    "init_study",
    "invert",
    "load_result",
    "load_study",
    "map_study",
    "pick_gathers",
    "predict",
    "shear_picks",
]
