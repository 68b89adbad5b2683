"""The runs that a list of folders stands for, where a folder may be a sweep's."""

import os
from collections.abc import Sequence

from parcut.analysis.run import Run, absolute_folder, open_run
from parcut.analysis.sweep.table import listed_runs
from parcut.errors import InputError
from parcut.output.folder import CASE


def open_runs(folders: Sequence[str]) -> dict[str, Run]:
    """By a label that tells them apart. A sweep gives those of its runs that have begun."""
    runs = {}
    for folder in folders:
        listed = listed_runs(absolute_folder(folder))
        if listed is None:
            runs[folder] = open_run(folder)
            continue
        begun = [path for path in listed if os.path.exists(path / CASE)]  # noqa: PTH110
        if not begun:
            raise InputError(f"No run of the sweep in {folder} has begun. Its table says why.")
        prefix = f"{folder.rstrip('/')}/" * (len(folders) > 1)
        runs |= {prefix + path.name: open_run(path) for path in begun}
    return runs
