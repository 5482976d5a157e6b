"""The progress bar. This is the only module that loads rich."""

from __future__ import annotations

from rich.console import Console
from rich.progress import BarColumn, DownloadColumn, MofNCompleteColumn, Progress, TextColumn
from rich.table import Column


class Bar:
    def __init__(self, in_bytes: bool) -> None:
        # A wheel's name is text, so brackets in it must not be taken for markup.
        name = TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=True, max_width=40))
        self._progress = Progress(
            name,
            BarColumn(),
            DownloadColumn() if in_bytes else MofNCompleteColumn(),
            console=Console(stderr=True),
            transient=True,
            auto_refresh=False,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._task = self._progress.add_task("")
        self._progress.start()

    def show(self, name: str, done: int, total: int) -> None:
        self._progress.update(self._task, description=name, completed=done, total=total, refresh=True)

    def stop(self) -> None:
        self._progress.stop()
