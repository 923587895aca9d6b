"""netCDF files are written in memory, whatever else the process is doing."""

import pytest
import xarray as xr

from svtbayes.results.netcdf import netcdf_bytes


@pytest.mark.slow
def test_a_users_dask_client_does_not_disturb_a_save():
    distributed = pytest.importorskip("distributed")
    maps = xr.Dataset({"depth": ("easting", [1.0, 2.0])})
    kinds = maps, xr.DataTree.from_dict({"posterior": maps})
    expected = [netcdf_bytes(data) for data in kinds]
    options = {"processes": False, "host": "127.0.0.1", "protocol": "tcp://"}
    with distributed.Client(n_workers=0, dashboard_address=None, **options) as client:
        assert [netcdf_bytes(data) for data in kinds] == expected
        assert distributed.get_client() is client
