"""`svtbayes map` on real clusters: its files, its marks, and what survives a kill."""

import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import replace

import distributed
import numpy as np
import pandas as pd
import psutil
import pytest
import xarray as xr

import svtbayes
from gallery import field
from helpers import ROOT, edit, grid_picks
from svtbayes.maps import cluster, inverting
from svtbayes.maps.findings import Status
from svtbayes.report.map_wording import overview
from svtbayes.sampling.presets import RunSize
from synthetic.studies import uniform, write_study

BLOCKS = 20
STORED = ROOT / "tests/formats/maps-1"


def survey(folder, columns=BLOCKS, **top):
    """A line of CMPs, a block each, whose velocity rises to the east and whose depth with it."""
    base = {"depth": uniform(0.5, 2), "dip": 0}
    rock = {"name": "rock", "symmetry": "isotropic", "vp0": uniform(1.5, 3), "vs0": 1, "base": base}
    picks = grid_picks(columns, 1, lambda east, _: 2 + 0.2 * east).to_csv(index=False)
    return write_study(folder, [rock], picks, noise={"t0": "4 ms", "vnmo": "0.03 km/s"}, **top)


def mapped(study, output, **options):
    return svtbayes.map_study(study, output=output, **{"block_size": "100 m", "seed": 1} | options)


def saved_blocks(folder):
    return {path: path.stat().st_mtime_ns for path in folder.glob(".*/block-*.json")}


def wait_until(condition, seconds=200):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@contextmanager
def process(*arguments, **options):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, *map(str, arguments)], **quiet | options) as child:
        try:
            yield child
        finally:
            child.kill()


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reference")
    environment = dict(os.environ)
    maps = mapped(survey(folder), folder / "maps", workers=1)
    assert dict(os.environ) == environment
    return maps, folder / "maps"


@pytest.fixture
def in_threads(monkeypatch):
    """A cluster inside this process, which sees what a test patches."""

    def client(_):
        ports = dict.fromkeys(("dashboard_address", "worker_dashboard_address"), "127.0.0.1:0")
        options = {"processes": False, "n_workers": 1, "host": "127.0.0.1", "protocol": "tcp://"}
        return distributed.Client(set_as_default=False, **options, **ports)

    monkeypatch.setattr(cluster, "local_cluster", client)


@pytest.mark.slow
def test_the_netcdf_and_the_grids_hold_the_depths(reference):
    maps, folder = reference
    xr.testing.assert_identical(xr.load_dataset(folder / "maps.nc"), maps)
    east, north, depth = np.loadtxt(folder / "grids/rock.base.depth.xyz").T
    spread = np.loadtxt(folder / "grids/rock.base.depth_sd.xyz")[:, 2]
    assert (east, north) == (pytest.approx(0.1 * np.arange(BLOCKS)), pytest.approx(0))
    assert depth == pytest.approx(maps["rock.base.depth"].values[0])
    # Depth is vnmo·t0/2, from three velocities and one time.
    expected = np.hypot(0.03 / np.sqrt(3) / 2, 0.004 * depth)
    assert depth == pytest.approx(1 + 0.1 * east, abs=0.2 * expected.min())
    assert spread == pytest.approx(expected, rel=0.1)
    assert "20 blocks of 0.1 km, of which 20 converged" in (folder / "report.html").read_text(
        "utf8"
    )


def dask_commands(folder):
    """The scheduler's file, and the arguments that start it and a worker on loopback."""
    address, local = folder / "scheduler.json", ["--host", "127.0.0.1", "--no-dashboard"]
    common = [*local, "--dashboard-address", "127.0.0.1:0", "--scheduler-file", address]
    worker = ["-m", "distributed.cli.dask_worker", *common, "--nthreads", 1, "--no-nanny"]
    return address, ["-m", "distributed.cli.dask_scheduler", *common, "--port", 0], worker


@contextmanager
def running_map(folder, *options):
    """The command, once it has finished a block."""
    command = "-m", "svtbayes", "map", survey(folder), "--block-size", 0.1, *options
    with process(*command, cwd=folder, stderr=subprocess.PIPE, start_new_session=True) as driver:
        wait_until(lambda: driver.poll() or saved_blocks(folder / "maps"))
        yield driver


@pytest.fixture
def ctrl_c_is_heard():
    """A shell's background jobs ignore Ctrl-C, and their children would inherit that."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="it signals a process group")
def test_ctrl_c_ends_without_a_traceback(tmp_path, ctrl_c_is_heard):
    with running_map(tmp_path, "--workers", 1) as driver:
        os.killpg(driver.pid, signal.SIGINT)
        said = driver.communicate(timeout=100)[1].decode()
    assert (driver.returncode, "Interrupted" in said, "Traceback" in said) == (130, True, False)
    assert saved_blocks(tmp_path / "maps")


@pytest.mark.slow
def test_a_lost_scheduler_is_reported_without_a_traceback(tmp_path):
    address, scheduler, worker = dask_commands(tmp_path)
    with process(*scheduler) as doomed, process(*worker):
        with distributed.Client(scheduler_file=address, timeout=60) as client:
            place = client.scheduler.address
        with running_map(tmp_path, "--scheduler", place) as driver:
            doomed.kill()
            said = driver.communicate(timeout=100)[1].decode()
    assert (driver.returncode, "stopped answering" in said, "Traceback" in said) == (2, True, False)
    assert saved_blocks(tmp_path / "maps")


@pytest.mark.slow
def test_a_killed_worker_loses_no_block_and_changes_no_answer(tmp_path, reference):
    address, scheduler, worker = dask_commands(tmp_path)
    with (
        process(*scheduler),
        process(*worker, "--name", "doomed") as doomed,
        process(*worker),
        distributed.Client(scheduler_file=address, timeout=60) as client,
        ThreadPoolExecutor(1) as driver,
    ):
        client.wait_for_workers(2, timeout=100)
        known = client.scheduler_info()["workers"]
        victim = next(key for key, entry in known.items() if entry["name"] == "doomed")
        run = driver.submit(
            mapped, survey(tmp_path), tmp_path / "maps", scheduler=client.scheduler.address
        )
        wait_until(lambda: run.done() or len(saved_blocks(tmp_path / "maps")) >= 3)
        wait_until(lambda: run.done() or client.processing()[victim])
        doomed.kill()
        assert len(saved_blocks(tmp_path / "maps")) < BLOCKS
        xr.testing.assert_identical(run.result(timeout=200), reference[0])
        assert len(client.nthreads()) == 1


@pytest.mark.slow
def test_a_killed_driver_leaves_nothing_running_and_a_rerun_carries_on(
    cli, tmp_path, reference, in_threads
):
    survey(tmp_path)
    # Without a guard on __main__, as users write their scripts.
    script = "svtbayes.map_study('study.toml', output='maps', block_size='100 m', seed=1)"
    (tmp_path / "script.py").write_text(f"import svtbayes\n{script}\n")
    with process("script.py", cwd=tmp_path) as driver:
        wait_until(lambda: driver.poll() or len(saved_blocks(tmp_path / "maps")) >= 4)
        family = [psutil.Process(driver.pid), *psutil.Process(driver.pid).children(recursive=True)]
        sockets = [socket for member in family for socket in member.net_connections()]
    assert {socket.laddr.ip for socket in sockets} == {"127.0.0.1"}
    wait_until(lambda: not any(map(is_running, family)), 30)
    (ruined, _), *kept = saved_blocks(tmp_path / "maps").items()
    assert len(kept) < BLOCKS - 1
    ruined.write_text("{")

    outcome = cli("map", "--block-size", "100 m")
    assert (outcome.status, f"Resuming: {len(kept)} finished" in outcome.err) == (0, True)
    assert set(kept) <= saved_blocks(tmp_path / "maps").items()
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "maps/maps.nc"), reference[0])


def is_running(member):
    with suppress(psutil.NoSuchProcess):
        return member.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.slow
def test_troubled_blocks_are_marked_and_stop_nothing(cli, tmp_path, in_threads, monkeypatch):
    study, real = survey(tmp_path, 4, inference={"budget": 1e-6}), inverting.evaluate_hypothesis
    # The last block alone has a pick of a fault, which lies above the ground there.
    fault = "name = 'fault', layer = 'rock', depth = 0.25, dip = 45, azimuth = 270"
    edit(study, "[[layer]]", f"reflector = [{{ {fault} }}]\norigin = [0, 0]\n[[layer]]")
    with (tmp_path / "picks.csv").open("a") as picks:
        picks.write("0.3,0,0,fault,0.1,\n")

    def evaluate_hypothesis(hypothesis, journal, minutes, preset):
        if journal.sections[0] == "block 0":
            raise MemoryError("no room")
        if journal.sections[0] == "block 1":
            preset = replace(preset, first_round=RunSize(20, 4))
        return real(hypothesis, journal, minutes, preset)

    with monkeypatch.context() as patch:
        patch.setattr(inverting, "evaluate_hypothesis", evaluate_hypothesis)
        outcome = cli("map", "--block-size", 0.1, "--seed", 1)
    maps = xr.load_dataset(tmp_path / "maps/maps.nc").squeeze()
    assert outcome.status == 3
    assert maps["status"].values.tolist() == [3, 2, 1, 3]
    assert maps["rock.base.depth"].notnull().values.tolist() == [False, True, True, False]
    assert np.loadtxt(tmp_path / "maps/grids/rock.base.depth.xyz")[0] == 0.2
    for words in ("MemoryError: no room", "the ESS of", "no model within the priors"):
        assert words in outcome.out
        assert words in (tmp_path / "maps/report.html").read_text("utf8")
    assert "not converged" in (tmp_path / "maps/figures/map-rock.base.depth.svg").read_text("utf8")

    edit(study, "1e-06", "1")
    assert "Resuming: 2 finished" in cli("map", "--block-size", 0.1).err
    assert xr.load_dataset(tmp_path / "maps/maps.nc")["status"].values.tolist() == [[1, 1, 1, 3]]


def test_a_gross_misfit_is_listed_and_kept_out_of_the_grids(cli, tmp_path, in_threads):
    survey(tmp_path, 3)
    # In the last block one of three velocities is 35 sigma out, so the rms of four picks is 14.
    picks = grid_picks(3, 1, lambda east, azimuth: 2 + (azimuth == 0) * 130 * east**3)
    picks.to_csv(tmp_path / "picks.csv", index=False)
    outcome = cli("map", "--block-size", 0.1, "--seed", 1)
    assert "the picks are missed by 14." in outcome.out
    assert "The grids leave out 1 block" in outcome.out
    grids = tmp_path / "maps/grids"
    assert np.loadtxt(grids / "rock.base.depth.xyz")[:, 0].tolist() == [0, 0.1]
    assert np.loadtxt(grids / "poor_fit.xyz")[[0, 2], 2].tolist() == [0, 1]


def test_the_tally_of_symmetries_accounts_for_every_block():
    chance = np.array([1, 0.5, 0, 1, np.nan, np.nan])
    variables = {
        "status": [Status.CONVERGED] * 3 + [Status.NOT_CONVERGED, Status.FAILED, 0],
        "misfit": [1, 1, 9, 1, np.nan, np.nan],
        "rock.hti.probability": chance,
        "rock.vti.probability": 1 - chance,
    }
    maps = xr.Dataset(
        {name: ("easting", values) for name, values in variables.items()},
        {"easting": ("easting", range(6), {"units": "km"})},
        {"block_size": 1, "layers": '{"rock": ["hti", "vti"]}'},
    )
    said = " ".join(overview(maps))
    assert said.startswith("The rock is fractured (HTI) in 1 block and undecided in 1 block. 5 bl")
    assert "leave out 3 troubled blocks" in said


@pytest.mark.slow
def test_a_field_goes_from_segy_to_a_map_of_its_patch(cli, tmp_path, in_threads):
    field.write_field(tmp_path, columns=20, rows=2)
    horizons = "--horizon", "shale=1.0", "--horizon", "chalk=1.28"
    assert cli("pick", "field.sgy", *horizons, "-o", "picks.csv").status == 0
    # Two blocks to each side of the patch's western edge.
    picks = pd.read_csv(tmp_path / "picks.csv")
    picks[picks.iloc[:, 0].between(450.2, 451.1)].to_csv(tmp_path / "picks.csv", index=False)
    assert cli("map", "--block-size", "200 m", "--seed", 1).status == 0
    maps = xr.load_dataset(tmp_path / "maps/maps.nc").squeeze()
    east = maps["easting"].values / 1e3
    inside = field.is_fractured(np.c_[east, np.full(len(east), field.CENTRE[1])])
    assert ((maps["chalk.dry_cracks.probability"] > 0.5) == inside).all()
    assert 1 < inside.sum() < len(east) - 1
    depth = 1e3 * (field.BASE + (east - field.CENTRE[0]) * np.tan(np.radians(field.DIP)))
    for name, truth, where in (
        ("chalk.base.depth", depth, slice(None)),
        ("chalk.fracture_strike", field.STRIKE, inside),
        ("chalk.dry_cracks.crack_density", field.CRACK_DENSITY, inside),
    ):
        assert (np.abs(maps[name] - truth) < 3.5 * maps[f"{name}_sd"])[where].all()
    assert maps["chalk.fracture_strike_sd"].max() < 5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--block-size", "5 s"], "is not a length"),
        (["--block-size", "0.001 m"], "Make them larger"),
        (["--workers", 0], "Give 1 or more"),
        (["--workers", 1, "--scheduler", "tcp://127.0.0.1:1"], "workers of its own"),
        (["--scheduler", "nonsense://"], "no scheduler answers"),
        (["-o", "picks.csv/maps"], "cannot be written"),
    ],
)
def test_bad_options_are_refused_and_leave_nothing(cli, tmp_path, options, message):
    survey(tmp_path)
    outcome = cli("map", *options)
    assert (outcome.status, message in outcome.err) == (2, True)
    assert not (tmp_path / "maps").exists()


@pytest.mark.slow
def test_another_studys_maps_are_kept_unless_overwritten(cli, tmp_path, reference, in_threads):
    shutil.copytree(reference[1], tmp_path / "maps")
    edit(survey(tmp_path, 2), '"rock"', '"Rock"')
    outcome = cli("map")
    assert (outcome.status, "have changed" in outcome.err) == (2, True)
    assert "'svtbayes map' are here" in cli("invert", "-o", "maps", "--overwrite").err
    assert len(saved_blocks(tmp_path / "maps")) == BLOCKS
    assert cli("map", "--overwrite").status == 0
    assert not [path for path in (tmp_path / "maps").glob("*/*") if "rock" in path.name]


@pytest.mark.slow
def test_maps_of_format_1_still_open(cli, tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "old")
    outcome = cli("report", folder, "--format", "png")
    assert (outcome.status, "rock.fracture_strike" in outcome.out) == (0, True)
    assert (folder / "figures/map-rock.probability.png").exists()
    for text in (outcome.out, (folder / "report.html").read_text("utf8").split("</header>")[0]):
        assert "The error bars assume homogeneous layers" in text
    maps = xr.load_dataset(folder / "maps.nc")
    assert (maps["status"] == Status.CONVERGED).all()
    maps.assign_attrs(format=2).to_netcdf(folder / "maps.nc", engine="h5netcdf")
    assert "Upgrade svtbayes" in cli("report", folder).err


def test_a_worker_with_another_version_is_named(cli, tmp_path, in_threads, monkeypatch):
    survey(tmp_path, 1)
    versions = ["0.1", "0.2"]
    monkeypatch.setattr(cluster, "version", lambda _: versions.pop())
    outcome = cli("map")
    assert (outcome.status, "has svtbayes 0.1, and needs 0.2" in outcome.err) == (2, True)
