import os
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import networkx as nx
import psutil
import pytest

import imitlib as im
from imitlib import study
from imitlib.study._files import as_csv
from imitlib.study._sweeps import sweep as _sweep
from imitlib.study._sweeps import workers

GRID = {"n": [10, 14], "degree": 4}
QUICK = study.Costs(("rand", "ipro"))


# As in a notebook: in no module that a worker could import.
NOTEBOOK = """
import networkx as nx
import numpy as np
import imitlib as im

POWER, TABLE = 2, np.arange(3)
def weight(offers): return offers.degree ** POWER + TABLE[0]
def rule(offers): return offers.gain / offers.cost * weight(offers)
def rings(n, degree, seed): return nx.connected_watts_strogatz_graph(n, degree, 0.2, seed=seed)
def payees(game, seed): return [{"paid": (im.targeted_rewards(game, rule).rewards > 0).sum()}]
"""


def notebook(*changes):
    names = {"__name__": "__main__"}
    exec("\n".join([NOTEBOOK, *changes]), names)
    return names


def own_sweep(**options):
    own = notebook()
    grid = {"n": 20, "family": [own["rings"], nx.karate_club_graph()]}
    experiments = own["payees"], study.Costs((own["rule"], "deg")), study.Gaps(5, 0, (own["rule"],))
    return [as_csv(study.sweep(experiment, grid, 12, **options)) for experiment in experiments]


@pytest.mark.slow
def test_a_notebooks_functions_give_the_same_bytes_on_workers():
    serial = own_sweep(jobs=1)
    assert own_sweep(jobs=2) == serial
    assert "20,rings,0," in serial[0] and "Karate Club" in serial[0] and ",rule," in serial[1]


class OwnCosts(study.Costs):
    pass


@pytest.mark.parametrize(
    ("experiment", "family"),
    [
        (notebook()["payees"], "geometric"),
        (study.Costs((notebook()["rule"],)), "geometric"),
        (OwnCosts(("ipro",)), "geometric"),
        (QUICK, notebook()["rings"]),
        (QUICK, nx.karate_club_graph()),
    ],
)
def test_nothing_is_kept_that_involves_a_users_code_or_graph(experiment, family, tmp_path):
    with pytest.warns(UserWarning, match="starts afresh"):
        study.sweep(experiment, {"family": family}, 2, jobs=1, batch_folder=tmp_path, resume=True)
    assert not list(tmp_path.iterdir())


def test_resuming_follows_a_notebooks_function(tmp_path):
    def paid(*changes):
        own = notebook(*changes)["payees"]
        return study.sweep(own, {"n": 40}, 5, jobs=1, batch_folder=tmp_path, resume=True)["paid"]

    with pytest.warns(UserWarning, match="starts afresh"):
        assert not paid().equals(paid("POWER = -9.0"))


@pytest.mark.parametrize(
    ("rows", "message"),
    [(3, "list of dicts"), ([{"seed": 1}], "'seed'"), ([{"x": {1}}], "numbers")],
)
def test_a_wrong_experiment_is_named(rows, message):
    def faulty(game, seed):
        return rows

    with pytest.raises(ValueError, match=f"faulty.*{message}"):
        study.sweep(faulty, GRID, 2, jobs=1)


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


@pytest.mark.slow
@pytest.mark.floors
def test_any_number_of_workers_gives_the_same_bytes():
    tables = [as_csv(study.sweep(study.Costs(), GRID, 60, jobs=jobs)) for jobs in (1, 2)]
    assert tables[0] == tables[1]


@pytest.mark.slow
def test_by_default_workers_start_once_they_are_worth_it(monkeypatch):
    monkeypatch.setattr(workers.joblib, "cpu_count", lambda: 2)
    monkeypatch.setattr(workers, "_seconds_without_workers", 0.0)
    monkeypatch.setattr(workers, "WORTH_WORKERS_SECONDS", 0)
    first, *others = workers.run_here(lambda _: os.getpid(), [*range(4)], jobs=0)
    assert first == os.getpid() and len(others) == 3 and first not in others


BESIDE_JOBLIB = """
import multiprocessing, os, signal, warnings
import joblib, numpy as np
from imitlib.study import Costs, sweep

def state():
    handlers = [signal.getsignal(kind) for kind in (signal.SIGINT, signal.SIGTERM)]
    start = multiprocessing.get_start_method(allow_none=True)
    return start, handlers, dict(os.environ), warnings.filters[:], str(np.random.get_state())

before = state()
sweep(Costs(("ipro",)), {"n": 20}, 20, jobs=2)
assert state() == before
theirs = joblib.Parallel(2, return_as="generator")(joblib.delayed(abs)(-k) for k in range(99))
sweep(Costs(("ipro",)), {"n": 20}, 20, jobs=2)
assert list(theirs) == list(range(99))
"""


@pytest.mark.slow
def test_a_parallel_sweep_leaves_the_process_and_its_joblib_as_they_were():
    subprocess.run([sys.executable, "-c", BESIDE_JOBLIB], check=True)


@pytest.mark.slow
def test_workers_are_kept_for_the_next_sweep_and_replaced_if_they_die():
    def worker(game, seed):
        return [{"pid": os.getpid()}]

    def pids():
        return set(study.sweep(worker, {"n": 10}, 20, jobs=2)["pid"])

    first = pids()
    assert len(first | pids() | pids()) <= 2
    victims = [psutil.Process(int(pid)) for pid in first]
    victims[0].kill()
    assert not psutil.wait_procs(victims, timeout=60)[1]
    assert not first & pids()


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
        _sweep.run_batch(_sweep.Batch(0, QUICK, _sweep.Recipe(), 0, range(1), "elsewhere"))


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


@pytest.mark.slow
@pytest.mark.floors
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
        assert own_sweep(scheduler=address) == own_sweep(jobs=1)


def test_an_unreachable_scheduler(monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.5)
    with pytest.raises(ValueError, match=r"Cannot reach a Dask scheduler at tcp://127\.0\.0\.1"):
        study.sweep(QUICK, GRID, 2, scheduler=free_address())
