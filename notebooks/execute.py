"""Execute the notebooks, and fail on the first error. `--save` keeps their outputs."""

import argparse
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient

FOLDER = Path(__file__).resolve().parent


def execute(path: Path, *, save: bool) -> None:
    """Run one notebook from top to bottom in a new kernel."""
    notebook = nbformat.read(path, as_version=4)
    start = time.perf_counter()
    NotebookClient(
        notebook,
        timeout=600,
        extra_arguments=["--IPKernelApp.log_level=ERROR"],
        kernel_name="python3",
        record_timing=False,
        coalesce_streams=True,
        resources={"metadata": {"path": FOLDER}},
    ).execute()
    print(f"{path.name}: ran in {time.perf_counter() - start:.0f} s", flush=True)
    if save:
        nbformat.write(notebook, path)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, default=sorted(FOLDER.glob("*.ipynb")))
    parser.add_argument("--save", action="store_true")
    arguments = parser.parse_args()
    for notebook_path in arguments.notebooks:
        execute(notebook_path, save=arguments.save)
