"""Run one notebook through papermill, and clean its output of all that a rerun would change."""

import os
import sys
import textwrap
from contextlib import suppress
from pathlib import Path
from threading import Thread
from time import monotonic
from typing import Any

import nbformat
import papermill
import zmq
from ipykernel.kernelspec import get_kernel_dict
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager

from ..._progress import show_status
from .._notebook import parameters_of

# A kernel answers its heartbeat even while it computes.
SILENT_SECONDS = 45
CLEAN_UP_SECONDS = 3
# Shutting a kernel down interrupts it, which it would log as an error.
QUIET = "--IPKernelApp.log_level=CRITICAL"
# As a script, so that a kernel need not import the package before its first cell.
_SCRIPT = str(Path(__file__).with_name("write_log.py"))
LOG_WRITES = f"--IPKernelApp.exec_lines=exec(open({_SCRIPT!r}).read(), {{'__name__': '__main__'}})"
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}


class NotebookError(RuntimeError):
    """A notebook failed."""


class Execution(Thread):
    """A running notebook.

    It works in the folder `settings["out"]`, which is also the default for its results. So
    whatever it writes is published, even if it takes no parameters. Its own `folder` beside that
    one keeps its sweeps' batches, and the notebook if it fails.

    The thread is a daemon, as a message to a broken kernel can block for ever.
    """

    def __init__(self, source: Path, settings: dict[str, Any]) -> None:
        super().__init__(daemon=True)
        self.source = source
        self.settings = settings
        self.folder = Path(settings["out"]).with_name(source.stem)
        self.write_log = self.folder / "writes.log"
        self.kernel: Any = None
        self.heartbeat: Any = None
        self.outcome: str | Exception = ""
        self.started = self.last_heard = monotonic()
        self.folder.mkdir(exist_ok=True)
        self.start()

    def result(self) -> str | None:
        """Return the executed notebook, or None while it runs. Raise what stopped it."""
        if not self.is_alive():
            if isinstance(self.outcome, Exception):
                raise self.outcome
            return self.outcome
        if self.heartbeat and self.heartbeat.is_beating():
            self.last_heard = monotonic()
        if monotonic() - self.last_heard > SILENT_SECONDS:
            raise NotebookError(
                f"The kernel of {self.source.name} has not answered for {SILENT_SECONDS} s. "
                "Try: pip install --upgrade ipykernel jupyter-client"
            )
        return None

    def files(self) -> list[str]:
        """The files that it has written under `settings["out"]`, as paths from there."""
        stage = Path(self.settings["out"])
        paths = {Path(os.fsdecode(path)) for path in self.write_log.read_bytes().split(b"\0")}
        kept = (path for path in paths if path.is_relative_to(stage) and path.is_file())
        return sorted(path.relative_to(stage).as_posix() for path in kept)

    def stop(self) -> None:
        """Kill the kernel, even one that is only starting, and let papermill clean up."""
        deadline = monotonic() + CLEAN_UP_SECONDS
        while self.is_alive() and monotonic() < deadline:
            with suppress(AttributeError):  # there is no process yet, or no longer
                self.kernel.provisioner.process.kill()
            self.join(0.1)
        if self.kernel:
            self.kernel.cleanup_connection_file()

    def run(self) -> None:
        """The thread's work."""
        name = self.source.name
        try:
            self.outcome = self._execute()
        except papermill.PapermillExecutionError as error:
            self.outcome = NotebookError(
                f"{name} failed in cell {error.exec_count}:\n\n{error.source}\n\n"
                f"{error.ename}: {error.evalue}\n\nThe traceback is in {self.folder / name}"
            )
        except RuntimeError as error:
            self.outcome = NotebookError(f"{name} was stopped: {error}")
        except Exception as error:
            self.outcome = error

    def _execute(self) -> str:
        cells = nbformat.read(self.source, as_version=4).cells
        known = parameters_of(next((c.source for c in cells if "parameters" in _tags(c)), ""))
        parameters = {key: value for key, value in self.settings.items() if key in known}
        stderr = _Stderr(self.source.stem)
        if self.settings["quick"] and "quick" not in known:
            stderr.write("It has no parameter called quick, so it runs at full size.\n")
        executed = papermill.execute_notebook(
            _literal(self.source),
            _literal(self.folder / self.source.name),
            parameters,
            progress_bar=False,
            request_save_on_cell_execute=False,
            start_timeout=SILENT_SECONDS,
            stderr_file=stderr,
            kernel_manager_class=type("OwnKernel", (_OwnKernel,), {"execution": self}),
            resources={"metadata": {"path": self.settings["out"]}},
        )
        return _tidied(executed, parameters.get("quick", False))


class _OwnKernel(AsyncKernelManager):
    """Runs the present Python, whatever `python3` means to Jupyter."""

    execution: Execution

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.transport_encryption = "auto" if zmq.has("curve") else "disabled"
        self.execution.kernel = self

    @property
    def kernel_spec(self) -> KernelSpec:
        """The installed ipykernel's own description, which says whether it can encrypt."""
        variables = {
            "IMITLIB_OUT": self.execution.settings["out"],
            "IMITLIB_BATCHES": str(self.execution.folder),
            "IMITLIB_WRITE_LOG": str(self.execution.write_log),
            "MPLBACKEND": "inline",
        }
        return KernelSpec(**get_kernel_dict([QUIET, LOG_WRITES]), env=variables)

    def client(self, **options: Any) -> Any:
        client = super().client(**options)
        self.execution.heartbeat = client.hb_channel
        return client


class _Stderr:
    """Passes on a notebook's warnings and progress under its name, clear of the runner's line."""

    def __init__(self, name: str) -> None:
        self.name = name

    def write(self, text: str) -> None:
        show_status("")
        sys.stderr.write(textwrap.indent(text, f"    {self.name}: "))

    def flush(self) -> None:
        sys.stderr.flush()


def _literal(path: Path) -> str:
    """Keep papermill from filling parameters into the braces of a path."""
    return str(path).replace("{", "{{").replace("}", "}}")


def _tags(cell: Any) -> list[str]:
    return cell.metadata.get("tags", [])


def _tidied(notebook: Any, quick: bool) -> str:
    """Remove paths, timings and warnings, and fold the cells that are tagged for it."""
    cells = []
    count = 0
    for cell in notebook.cells:
        if "injected-parameters" in _tags(cell):
            if not quick:
                continue
            cell.source = "# Parameters\nquick = True"
            cell.id = "injected"
        cell.metadata = {"tags": _tags(cell)} if _tags(cell) else {}
        if "hide-input" in _tags(cell):  # the book reads the tag, and JupyterLab this
            cell.metadata["jupyter"] = {"source_hidden": True}
        if cell.cell_type == "code":
            count += 1
            cell.execution_count = count
            cell.outputs = _joined([o for o in cell.outputs if o.get("name") != "stderr"])
            for output in cell.outputs:
                if "execution_count" in output:
                    output.execution_count = count
        cells.append(cell)
    notebook.cells = cells
    notebook.metadata = METADATA
    return nbformat.writes(notebook) + "\n"


def _joined(outputs: list) -> list:
    """Printed text arrives in pieces that depend on timing."""
    joined: list = []
    for output in outputs:
        if joined and output.output_type == joined[-1].output_type == "stream":
            joined[-1].text += output.text
        else:
            joined.append(output)
    return joined
