"""The command and the notebooks, run as users run them."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import networkx as nx
import pandas as pd
import psutil
import pytest

import imitlib as im
from imitlib import _cli
from imitlib.study._running import execution
from imitlib.study._running import runner as _runner

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
IMITLIB = [sys.executable, "-m", "imitlib", "reproduce"]


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and ".imitlib" not in path.parts)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def papermill(number, folder, **parameters):
    (notebook,) = (ROOT / "notebooks").glob(f"{number}_*.ipynb")
    flags = [text for name, value in parameters.items() for text in ("-p", name, str(value))]
    command = [sys.executable, "-m", "papermill", str(notebook), "out.ipynb", *flags]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def prose(folder):
    outputs = (
        o for cell in nbformat.read(folder / "out.ipynb", 4).cells for o in cell.get("outputs", ())
    )
    return "\n".join(output.get("data", {}).get("text/markdown", "") for output in outputs)


@pytest.fixture
def notebooks(tmp_path, monkeypatch):
    """Replace the study by notebooks with one cell of code each."""

    def write(parameters='out = ""\nquick = False', **sources):
        for name, source in sources.items():
            defaults = nbformat.v4.new_code_cell(parameters, metadata={"tags": ["parameters"]})
            cells = [defaults, nbformat.v4.new_code_cell(source)]
            notebook = nbformat.v4.new_notebook(
                cells=cells,
                metadata=nbformat.read(ROOT / "notebooks/00_overview.ipynb", 4).metadata,
            )
            nbformat.write(notebook, tmp_path / f"{name[1:]}.ipynb")
        monkeypatch.setattr(_runner, "NOTEBOOKS", tmp_path)

    monkeypatch.setattr(_runner, "compile_kernels", lambda: None)
    return write


@pytest.mark.floors
def test_a_failure_names_its_cell_and_keeps_earlier_results(tmp_path, notebooks, capsys):
    out = tmp_path / "out"
    (out / "data").mkdir(parents=True)
    (out / "data/x.csv").write_text("old")
    notebooks(_01="open(out + '/data/x.csv', 'w').write('new')", _02="1 / 0")
    assert _cli.main(["reproduce", "--out", str(out)]) == 1
    assert "02.ipynb failed in cell 3:\n\n1 / 0\n\nZeroDivisionError" in capsys.readouterr().err
    assert contents(out) == {"data/x.csv": b"old"}
    assert _cli.main(["reproduce", "--out", str(out), "--only", "1"]) == 0
    assert contents(out)["data/x.csv"] == b"new"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--only", "network"], "does not name one notebook"),
        (["--jobs", "-1"], "--jobs"),
        (["--quick", "--out", str(ROOT)], "holds full results"),
    ],
)
def test_bad_options_fail_before_any_notebook(flags, message, notebooks, monkeypatch, capsys):
    monkeypatch.setattr(_runner, "_run_all", None)
    assert _cli.main(["reproduce", *flags]) == 2
    assert message in capsys.readouterr().err


WRITE = """
from pathlib import Path
for path in Path(out, "data/x.csv"), Path(out, "figures/x.png"):
    path.parent.mkdir(exist_ok=True)
    path.write_text("new")
"""


def test_publishing_is_all_or_nothing_and_crosses_file_systems(
    tmp_path, notebooks, monkeypatch, capsys
):
    out, replace, locked = tmp_path / "run{a}", os.replace, ["x.png"]
    (out / "data").mkdir(parents=True)
    (out / "data/x.csv").write_text("old")
    notebooks(_01=WRITE)

    def fussy(source, target):
        if Path(source).parent != Path(target).parent or Path(target).name in locked:
            raise OSError("cannot rename")
        replace(source, target)

    monkeypatch.setattr(os, "replace", fussy)
    assert _cli.main(["reproduce", "--out", str(out)]) == 2
    assert "Cannot publish" in capsys.readouterr().err
    assert contents(out) == {"data/x.csv": b"old"}
    assert (out / ".imitlib/stage/figures/x.png").read_text() == "new"
    locked.clear()
    assert _cli.main(["reproduce", "--out", str(out)]) == 0
    assert contents(out)["data/x.csv"] == contents(out)["figures/x.png"] == b"new"


SAVE = """
import pandas as pd
from imitlib import study
run = study.Notebook(0, {arguments})
run.save_table("x", pd.DataFrame({{"quick": [run.quick]}}))
open("notes", "w").write("mine")
"""


@pytest.mark.parametrize(
    ("parameters", "arguments", "folder", "is_quick"),
    [
        ('out: str | None = ""\nquick: bool = False  # games = 3', "out, quick", ".", True),
        ("", "subfolder='own'", "own", False),
    ],
)
def test_whatever_a_notebook_writes_is_published(
    parameters, arguments, folder, is_quick, tmp_path, notebooks, capsys
):
    notebooks(parameters, _01=SAVE.format(arguments=arguments))
    out = tmp_path / "out"
    assert _cli.main(["reproduce", "--quick", "--out", str(out)]) == 0
    assert pd.read_csv(out / folder / "data/x.csv")["quick"].item() == is_quick
    assert (out / "notes").read_text() == "mine"
    log, warnings = capsys.readouterr()
    assert f"Wrote {len(contents(out))} files" in log
    assert ("01: It has no parameter called quick" in warnings) != is_quick


@pytest.mark.parametrize("source", [WRITE, SAVE.format(arguments="out")], ids=["plain", "saved"])
def test_two_notebooks_may_not_write_one_file(source, tmp_path, notebooks, capsys):
    out = tmp_path / "out"
    command = ["reproduce", "--out", str(out)]
    notebooks(_01=source)
    assert _cli.main(command) == 0
    before = contents(out)
    notebooks(_02=source)
    for flags in ([], ["--only", "2"]):
        assert _cli.main(command + flags) == 2
        assert "01.ipynb and 02.ipynb both write 'data/x.csv'" in capsys.readouterr().err
        assert contents(out) == before

    notebooks(_02=source.replace("/x.", "/y.").replace('"x"', '"y"').replace("notes", "more"))
    assert _cli.main([*command, "--only", "2"]) == 0
    (tmp_path / "01.ipynb").rename(tmp_path / "03.ipynb")  # the files go with the new name
    assert _cli.main([*command, "--only", "3"]) == 0


def test_a_quick_run_spares_full_results_in_a_subfolder(tmp_path):
    for root, quick in (("stage", "true"), ("out", "false")):
        (tmp_path / root / "own/data").mkdir(parents=True)
        (tmp_path / root / "own/data/x.json").write_text(f'{{"quick": {quick}}}')
    with pytest.raises(ValueError, match="holds full results"):
        _runner._publish(tmp_path / "stage", tmp_path / "out", {}, quick=True)


def test_a_second_run_leaves_the_first_alone(tmp_path, notebooks, capsys):
    notebooks(_01=WRITE)
    with _runner._alone_in(tmp_path / ".imitlib"):
        (tmp_path / ".imitlib/stage").mkdir()
        assert _cli.main(["reproduce", "--out", str(tmp_path)]) == 2
    assert "Another run" in capsys.readouterr().err and (tmp_path / ".imitlib/stage").exists()


def test_the_command_gives_back_the_signal_handlers(tmp_path, notebooks):
    notebooks(_01="pass")
    before = [signal.getsignal(kind) for kind in (signal.SIGINT, signal.SIGTERM)]
    assert _cli.main(["reproduce", "--out", str(tmp_path)]) == 0
    assert [signal.getsignal(kind) for kind in (signal.SIGINT, signal.SIGTERM)] == before


# Each waits for the other, so no result depends on the clock.
MEET = """
import pathlib, sys, time
pathlib.Path("{own}").touch()
deadline = time.monotonic() + 60
while not pathlib.Path("{other}").exists():
    assert time.monotonic() < deadline
    time.sleep(0.01)
print("halfway", file=sys.stderr)
"""


@pytest.mark.parametrize("terminal", [False, True])
def test_two_notebooks_run_at_once_and_report_by_name(
    tmp_path, notebooks, terminal, monkeypatch, capsys
):
    notebooks(_01=MEET.format(own="a", other="b"), _02=MEET.format(own="b", other="a"))
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    assert _cli.main(["reproduce", "--jobs", "2", "--out", str(tmp_path)]) == 0
    log, display = capsys.readouterr()
    assert len(log.splitlines()) == 5
    assert "01: halfway\n" in display and "02: halfway\n" in display
    assert (" s: 01, 02" in display) == terminal


def test_a_hidden_cell_is_folded_for_jupyterlab():
    cell = nbformat.v4.new_code_cell("1", metadata={"tags": ["hide-input"], "papermill": {}})
    text = execution._tidied(nbformat.v4.new_notebook(cells=[cell]), quick=False)
    metadata = json.loads(text)["cells"][0]["metadata"]
    assert metadata == {"tags": ["hide-input"], "jupyter": {"source_hidden": True}}


@pytest.mark.floors
def test_a_kernel_is_asked_whether_it_can_encrypt(tmp_path, notebooks, monkeypatch):
    newer = execution.get_kernel_dict
    monkeypatch.setattr(execution, "get_kernel_dict", lambda flags: newer(flags) | {"metadata": {}})
    notebooks(_01="import ipykernel; assert 'curve' not in ipykernel.get_connection_info()")
    assert _cli.main(["reproduce", "--out", str(tmp_path)]) == 0


def kernels():
    children = psutil.Process().children()
    alive = [child for child in children if child.status() != psutil.STATUS_ZOMBIE]
    return [child for child in alive if "ipykernel_launcher" in child.cmdline()]


@pytest.fixture
def mute_kernel(monkeypatch):
    """A process that starts as a kernel would, and never opens its sockets."""
    argv = [sys.executable, "-c", "import time; time.sleep(600)", "ipykernel_launcher"]
    monkeypatch.setattr(execution, "get_kernel_dict", lambda _: {"argv": argv})


def test_a_kernel_that_never_answers_gets_an_error(
    tmp_path, notebooks, mute_kernel, monkeypatch, capsys
):
    assert execution.SILENT_SECONDS + execution.CLEAN_UP_SECONDS < 60
    monkeypatch.setattr(execution, "SILENT_SECONDS", 2)
    notebooks(_01="pass")
    assert _cli.main(["reproduce", "--out", str(tmp_path)]) == 1
    assert re.search("01.ipynb .*(not answered|didn't respond)", capsys.readouterr().err)
    assert not kernels()


@pytest.mark.skipif(os.name != "posix", reason="sends signals")
def test_sigterm_ends_a_run_whose_kernel_never_answers(
    tmp_path, notebooks, mute_kernel, monkeypatch
):
    notebooks(_01="pass")
    monkeypatch.setattr(
        _runner, "sleep", lambda _: kernels() and signal.raise_signal(signal.SIGTERM)
    )
    assert _cli.main(["reproduce", "--out", str(tmp_path)]) == 130
    assert not kernels()


@pytest.mark.skipif(os.name != "posix", reason="sends signals")
def test_a_busy_kernel_is_waited_for_and_a_frozen_one_is_not(
    tmp_path, notebooks, monkeypatch, capsys
):
    started, survived, result = (
        tmp_path / "started",
        tmp_path / "survived",
        execution.Execution.result,
    )

    def impatient_once_started(self):
        if started.exists():
            monkeypatch.setattr(execution, "SILENT_SECONDS", 3)
        return result(self)

    monkeypatch.setattr(execution.Execution, "result", impatient_once_started)
    notebooks(
        _01=f"""
import ctypes, pathlib, signal, time
time.sleep(2)  # for the first heartbeat
pathlib.Path({str(started)!r}).touch()
ctypes.PyDLL(None).sleep(5)  # holds Python's lock, as compiled code does
pathlib.Path({str(survived)!r}).touch()
signal.raise_signal(signal.SIGSTOP)
"""
    )
    assert _cli.main(["reproduce", "--out", str(tmp_path)]) == 1
    assert survived.exists() and "has not answered" in capsys.readouterr().err and not kernels()


@pytest.mark.skipif(os.name != "posix", reason="sends signals")
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_a_stopped_run_loses_nothing_and_resumes(tmp_path, how):
    command = [*IMITLIB, "--only", "budget", "--out", str(tmp_path), "--jobs", "2"]
    (tmp_path / "data").mkdir()
    (tmp_path / "data/budget.csv").write_text("old")
    # A shell that runs the tests in the background makes them ignore Ctrl-C.
    process = subprocess.Popen(
        command, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    while not (finished := list(tmp_path.glob(".imitlib/06_budget/*.json"))):
        assert process.poll() is None
        time.sleep(0.05)
    helpers = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(getattr(signal, how))
    assert process.wait() == {"SIGINT": 130, "SIGKILL": -9}[how]
    survivors = psutil.wait_procs(helpers, timeout=30)[1]
    assert len(helpers) >= 3 and all(p.status() == psutil.STATUS_ZOMBIE for p in survivors)
    assert contents(tmp_path) == {"data/budget.csv": b"old"}
    if how == "SIGKILL":
        rows = json.loads(finished[0].read_text())
        rows[0]["total"] = 12345  # shows that this batch is read, not computed again
        finished[0].write_text(json.dumps(rows))
        subprocess.run([*command[:-2], "--resume"], check=True)
        resumed, committed = (pd.read_csv(root / "data/budget.csv") for root in (tmp_path, ROOT))
        differs = (resumed["total"] - committed["total"]).abs() > 1e-6
        assert resumed["total"][differs].tolist() == [12345]


@pytest.mark.long
@pytest.mark.pinned
def test_the_wheel_reproduces_the_study_outside_the_checkout(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(
        ROOT,
        source,
        ignore=shutil.ignore_patterns(".*", "quick", "results", "build", "__pycache__"),
    )
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", str(site)]
    subprocess.run([*pip, str(source)], check=True)
    shutil.rmtree(source)
    elsewhere = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}, "check": True}
    where = "from imitlib.study import INPUTS; print(INPUTS)"
    assert (
        str(site)
        in subprocess.run(
            [sys.executable, "-c", where], capture_output=True, text=True, **elsewhere
        ).stdout
    )
    subprocess.run([*IMITLIB, "--quick", "--out", "out"], **elsewhere)

    written = contents(tmp_path / "out")
    committed = {f"{top}/{name}" for top in ("data", "figures") for name in contents(ROOT / top)}
    assert committed - set(written) == {"data/README.md"}
    assert {f"notebooks/{path.name}" for path in ROOT.glob("notebooks/*.ipynb")} < set(written)
    assert not any(str(tmp_path).encode() in content for content in written.values())
    summary = pd.read_csv(tmp_path / "out/data/summary.csv")
    assert list(summary) == ["study", "method", "mean", "ci_low", "ci_high", "paper"]
    # A quick run's games are the first of the full run's.
    quick, full = (pd.read_csv(root / "data/variance.csv") for root in (tmp_path / "out", ROOT))
    both = quick.merge(full, on=["seed", "method"])
    assert len(both) == len(quick) and both["total_x"].tolist() == pytest.approx(
        both["total_y"].tolist(), abs=1e-6
    )


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"game": 5}, "no parameter called game. Did you mean games?"),
        ({"sizes": "10,x"}, "n must be"),
    ],
)
def test_bad_parameters_stop_a_notebook(tmp_path, parameters, message):
    run = papermill("03", tmp_path, **parameters)
    assert run.returncode and message in run.stderr
    assert list(contents(tmp_path)) == ["out.ipynb"]


def test_a_notebook_runs_alone_with_other_parameters(tmp_path):
    assert papermill("03", tmp_path, sizes=12, games=4, seed=1).returncode == 0
    table = pd.read_csv(tmp_path / "results/data/size.csv")
    assert (set(table["n"]), len(table)) == ({12}, 4 * 7)
    assert prose(tmp_path).count("The text describes the default run") == 1
    assert "This run changes `sizes`, `games`, `seed`" in prose(tmp_path)


@pytest.mark.parametrize("largest_drawn", [300, 10])
def test_a_users_files_give_a_plan_that_works(tmp_path, largest_drawn):
    game = im.random_game(30, 5, seed=6)
    names = {agent: f"$p^^{agent}$ é" for agent in game.agents}
    nx.to_pandas_edgelist(nx.relabel_nodes(game.network, names)).to_csv(
        tmp_path / "friends.csv", index=False
    )
    table = pd.DataFrame(game.payoffs.reshape(-1, 4), columns=list("abcd"))
    table.assign(name=names.values(), strategy=game.strategies).to_csv(
        tmp_path / "people.csv", sep=";", decimal=","
    )
    budget = round(im.targeted_rewards(game).total / 2, 2)
    files = {"network": "friends.csv", "agents": "people.csv"}
    run = papermill("09", tmp_path, **files, budget=budget, trials=5, largest_drawn=largest_drawn)
    assert run.returncode == 0, run.stderr
    plan = pd.read_csv(tmp_path / "results/friends/data/friends_plan.csv", index_col="agent")
    plan = plan.loc[list(names.values())]
    assert 0 < plan["reward"].sum() < budget
    assert (
        im.equilibrium(game, plan["reward"].to_numpy()).tolist()
        == plan["end"].tolist()
        != plan["start"].tolist()
    )
    assert "Made up" not in prose(tmp_path)


@pytest.mark.floors
def test_a_launch_marks_its_pioneers(tmp_path):
    nx.write_edgelist(nx.karate_club_graph(), tmp_path / "club.txt", data=False)
    run = papermill("09", tmp_path, network="club.txt", pioneers=2, trials=2, effort=0.1)
    assert run.returncode == 0, run.stderr
    plan = pd.read_csv(tmp_path / "results/club/data/club_plan.csv")
    assert 1 <= plan["pioneer"].sum() <= 2 and (plan["end"] == "A").all()
    assert (plan["start"] == "A").tolist() == (plan["pioneer"] == 1).tolist()
    assert "everyone starts on B" in prose(tmp_path) and "0 of the 34 agents start on A" in prose(
        tmp_path
    )
    listed = pd.read_csv(tmp_path / "results/club/data/club_recommended.csv")
    assert set(listed.query("pioneer == 1")["agent"]) == set(plan.query("pioneer == 1")["agent"])
    assert pd.read_csv(tmp_path / "results/club/data/club_groups.csv")["adopters now"].sum() == 0


@pytest.mark.parametrize(("settle", "words"), [(False, "Paid to stay"), (True, "Set `pioneers`")])
def test_a_lone_adopter_is_lost_only_by_settling_first(tmp_path, settle, words):
    (tmp_path / "net.csv").write_text("source,target\n1,2\n2,3\n3,4\n")
    (tmp_path / "who.csv").write_text(
        "id,early,a,b,c,d\n1,1,1,0,0,1\n" + "".join(f"{k},0,1,0,0,1\n" for k in (2, 3, 4))
    )
    files = {"network": "net.csv", "agents": "who.csv"}
    run = papermill("09", tmp_path, **files, strategy="early", settle=settle, trials=2)
    assert run.returncode == 0, run.stderr
    assert words in prose(tmp_path)


def test_a_network_that_a_hub_takes_over_gets_an_explanation(tmp_path):
    nx.write_edgelist(nx.star_graph(30), tmp_path / "star.txt", data=False)
    assert papermill("09", tmp_path, network="star.txt", settle=True).returncode == 0
    assert "Made up: the payoffs and the start" in prose(tmp_path)
    assert " moved to " in prose(tmp_path)


def test_the_readmes_nbval_command_leaves_saved_results_alone(tmp_path):
    command = re.search(
        r"\.venv/bin/(pytest --nbval .*) notebooks/", (ROOT / "README.md").read_text()
    )
    source = "from imitlib import study\nimport pandas as pd\n"
    source += "study.Notebook().save_table('x', pd.DataFrame({'a': [1]}))"
    cell = nbformat.v4.new_code_cell(source, execution_count=1)
    nbformat.write(nbformat.v4.new_notebook(cells=[cell]), tmp_path / "01.ipynb")
    shutil.copy(ROOT / "conftest.py", tmp_path)
    pytest.importorskip("nbval")
    for flags in (command[1], command[1].replace("--nbval ", "--nbval-lax ")):
        subprocess.run([sys.executable, "-m", *flags.split(), "01.ipynb"], cwd=tmp_path, check=True)
        assert not (tmp_path / "results").exists()
