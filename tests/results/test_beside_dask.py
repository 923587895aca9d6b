"""A user's own Dask client must not come between svtbayes and its files."""

import distributed
import xarray as xr

import svtbayes
from helpers import ROOT


def test_results_are_saved_while_a_dask_client_is_the_default(tmp_path):
    result = svtbayes.load_result(ROOT / "tests/formats/results-1-manifest")
    with distributed.Client(processes=False, n_workers=0, dashboard_address="127.0.0.1:0"):
        result.save(tmp_path)
        again = svtbayes.load_result(tmp_path)
    xr.testing.assert_identical(again.posterior(), result.posterior())
