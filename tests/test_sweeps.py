import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

import imitlib as im
from imitlib import study
from imitlib.study._running.files import as_csv
from imitlib.study._sweeps import sweep as _sweep

GRID = {"n": [10, 14], "degree": 4}
QUICK = study.Costs(("rand", "ipro"))


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


def test_a_game_depends_only_on_its_own_parameters_and_number():
    wide = study.sweep(QUICK, GRID, 30, seed=5).query("n == 14 and game < 3")
    alone = study.sweep(QUICK, {"degree": 4.0, "variance": 0.5, "n": 14}, 3, seed=5)
    assert wide["total"].tolist() == alone["total"].tolist()
    assert not set(alone["seed"]) & set(study.sweep(QUICK, {"n": 14}, 3, seed=6)["seed"])
    row = alone.iloc[-1]
    assert im.targeted_rewards(im.random_game(14, seed=row.seed)).total == pytest.approx(row.total)


def test_any_number_of_workers_gives_the_same_bytes():
    tables = [as_csv(study.sweep(study.Costs(), GRID, 60, jobs=jobs)) for jobs in (1, 2)]
    assert tables[0] == tables[1]


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({"n": [10, 1]}, "n must be"),
        ({"size": 10}, "size"),
        ({"n": []}, "at least one"),
        ({"n": [9, 9]}, "repeats"),
    ],
)
def test_a_bad_grid_fails_before_any_game(grid, message, monkeypatch):
    monkeypatch.setattr(_sweep, "run_batch", None)
    with pytest.raises(ValueError, match=message):
        study.sweep(QUICK, grid, 5)


def test_resuming_reuses_only_what_is_asked_for_and_the_same(tmp_path, monkeypatch):
    computed, run_batch = [], _sweep.run_batch
    monkeypatch.setattr(
        _sweep, "run_batch", lambda batch: computed.append(batch) or run_batch(batch)
    )

    def batches_computed(experiment=QUICK, seed=0, resume=True):
        computed.clear()
        study.sweep(experiment, GRID, 50, seed, jobs=1, batch_folder=tmp_path, resume=resume)
        return len(computed)

    assert [batches_computed(), batches_computed(), batches_computed(resume=False)] == [4, 0, 4]
    next(tmp_path.iterdir()).write_text('[{"game"')
    assert batches_computed() == 1
    assert batches_computed(seed=1) == batches_computed(study.Costs(("ipro",))) == 4
    monkeypatch.setattr(_sweep, "code_fingerprint", lambda: "other code")
    assert batches_computed() == 4


def test_a_worker_with_other_code_refuses():
    with pytest.raises(ValueError, match="other code"):
        _sweep.run_batch(_sweep.Batch(QUICK, _sweep.Recipe(), 0, range(1), "elsewhere"))


@contextmanager
def dask(*arguments):
    command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
    process = subprocess.Popen(
        [*command, "--dashboard-address", "127.0.0.1:0"], stderr=subprocess.DEVNULL
    )
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def test_a_cluster_gives_the_same_bytes_when_a_worker_is_killed(tmp_path):
    from distributed import Client

    address, arguments = free_address(), (study.Costs(), {"n": [16, 20]}, 400)
    serial = as_csv(study.sweep(*arguments, jobs=1))
    worker = ("worker", address, "--nthreads", "1", "--no-nanny")
    with (
        dask("scheduler", "--port", address.rpartition(":")[2]),
        dask(*worker) as victim,
        dask(*worker),
        Client(address, timeout=120, set_as_default=False) as client,
        ThreadPoolExecutor() as pool,
    ):
        client.wait_for_workers(2, timeout=120)
        sweep = pool.submit(study.sweep, *arguments, scheduler=address, batch_folder=tmp_path)
        while len(list(tmp_path.glob("*.json"))) < 3 and not sweep.done():
            time.sleep(0.01)
        victim.kill()
        assert len(list(tmp_path.glob("*.json"))) < 32
        assert as_csv(sweep.result(timeout=300)) == serial
        assert len(client.nthreads()) == 1


def test_an_unreachable_scheduler(monkeypatch):
    monkeypatch.setattr(_sweep, "CONNECT_SECONDS", 0.5)
    with pytest.raises(ValueError, match=r"Cannot reach a Dask scheduler at tcp://127\.0\.0\.1"):
        study.sweep(QUICK, GRID, 2, scheduler=free_address())
