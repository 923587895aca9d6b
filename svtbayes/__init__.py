"""Bayesian stacking-velocity tomography: error bars and symmetry evidence from moveout picks."""

from svtbayes.errors import InputError
from svtbayes.jobs.check import check_study
from svtbayes.jobs.init import init_study
from svtbayes.jobs.invert import invert
from svtbayes.jobs.predict import predict
from svtbayes.jobs.result import Result, load_result
from svtbayes.study.hypothesis import Hypothesis
from svtbayes.study.study import Study, load_study

__all__ = [
    "Hypothesis",
    "InputError",
    "Result",
    "Study",
    "check_study",
    "init_study",
    "invert",
    "load_result",
    "load_study",
    "predict",
]
