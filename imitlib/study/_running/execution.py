"""Run one notebook through papermill, and clean its output of all that a rerun would change."""

import re
import sys
from pathlib import Path
from typing import Any

import nbformat
import papermill
import zmq
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager

# Shutting a kernel down interrupts it, which it would log as an error.
QUIET = "--IPKernelApp.log_level=CRITICAL"
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}


class NotebookError(RuntimeError):
    """A notebook failed."""


def execute(source: Path, folder: Path, settings: dict[str, Any], kernels: list) -> str:
    """Return the executed notebook. Its kernel is added to `kernels`, so that it can be stopped.

    `folder` keeps the finished batches of sweeps, and the notebook if it fails.
    """

    class OwnKernel(AsyncKernelManager):
        """Runs the present Python, whatever `python3` means to Jupyter."""

        def __init__(self, **options: Any) -> None:
            super().__init__(
                transport_encryption="auto" if zmq.has("curve") else "disabled", **options
            )
            kernels.append(self)

        @property
        def kernel_spec(self) -> KernelSpec:
            return KernelSpec(
                argv=[sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}", QUIET],
                env={"IMITLIB_BATCHES": str(folder), "MPLBACKEND": "inline"},
                metadata={"supported_encryption": ["curve"]},
            )

    cells = nbformat.read(source, as_version=4).cells
    defaults = "".join(cell.source for cell in cells if "parameters" in _tags(cell))
    parameters = {
        key: value for key, value in settings.items() if re.search(rf"(?m)^{key} = ", defaults)
    }
    folder.mkdir(exist_ok=True)
    try:
        notebook = papermill.execute_notebook(
            _literal(source),
            _literal(folder / source.name),
            parameters,
            progress_bar=False,
            request_save_on_cell_execute=False,
            stderr_file=sys.stderr,
            kernel_manager_class=OwnKernel,
            resources={"metadata": {"path": str(folder)}},
        )
    except papermill.PapermillExecutionError as error:
        raise NotebookError(
            f"{source.name} failed in cell {error.exec_count}:\n\n{error.source}\n\n"
            f"{error.ename}: {error.evalue}\n\nThe traceback is in {folder / source.name}"
        ) from None
    except RuntimeError as error:
        raise NotebookError(f"{source.name} was stopped: {error}") from None
    return _tidied(notebook, settings["quick"])


def stop(kernels: list) -> None:
    """End the kernels that still run. papermill then cleans up after them."""
    for kernel in kernels:
        if process := getattr(kernel.provisioner, "process", None):
            process.terminate()


def _literal(path: Path) -> str:
    """Keep papermill from filling parameters into the braces of a path."""
    return str(path).replace("{", "{{").replace("}", "}}")


def _tags(cell: Any) -> list[str]:
    return cell.metadata.get("tags", [])


def _tidied(notebook: Any, quick: bool) -> str:
    """Remove paths, timings and progress bars."""
    cells, count = [], 0
    for cell in notebook.cells:
        if "injected-parameters" in _tags(cell):
            if not quick:
                continue
            cell.source, cell.id = "# Parameters\nquick = True", "injected"
        cell.metadata = {"tags": _tags(cell)} if _tags(cell) else {}
        if cell.cell_type == "code":
            cell.execution_count = count = count + 1
            cell.outputs = _joined([o for o in cell.outputs if o.get("name") != "stderr"])
            for output in cell.outputs:
                if "execution_count" in output:
                    output.execution_count = count
        cells.append(cell)
    notebook.cells, notebook.metadata = cells, METADATA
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
