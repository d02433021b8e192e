import os
import sys
import tempfile

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("HYPOTHESIS_EXAMPLES", "100")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure(config):
    if hasattr(config, "workerinput"):  # a worker of xdist, which inherits what is done below
        return
    # Under nbval the notebooks recompute everything into a folder that is thrown away.
    if config.getoption("nbval", False) or config.getoption("nbval_lax", False):
        scratch = tempfile.TemporaryDirectory()
        config.add_cleanup(scratch.cleanup)
        os.environ["IMITLIB_OUT"] = scratch.name
        # nbval looks up the kernel's `python` on the PATH.
        os.environ["PATH"] = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    if config.getoption("numprocesses", None):
        # Every core is busy, so threads and workers that nobody asked for would only cost time.
        for name in ("LOKY_MAX_CPU_COUNT", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
            os.environ[name] = "1"
        from imitlib._compiling import compile_kernels

        compile_kernels()


@pytest.fixture(autouse=True)
def a_users_defaults(monkeypatch):
    """Only the notebooks that nbval runs are given a folder, and held to one core."""
    monkeypatch.delenv("IMITLIB_OUT", raising=False)
    monkeypatch.delenv("LOKY_MAX_CPU_COUNT", raising=False)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Give one worker all cells of a notebook, and the summary with the studies that it reads."""
    for item in items:
        if item.path.suffix == ".ipynb":
            from imitlib.study._findings.summary import PROTOCOL

            is_study = any(name in item.path.stem for name in (*PROTOCOL, "summary"))
            item.add_marker(pytest.mark.xdist_group("studies" if is_study else item.path.stem))
    items.sort(key=lambda item: item.get_closest_marker("long") is None)


@pytest.hookimpl
def pytest_collectstart(collector):
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += ("stderr", "image/gif")  # progress bars, and pictures
