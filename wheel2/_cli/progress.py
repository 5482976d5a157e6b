"""This draws the progress bar. It is the only module that loads rich, and does so once there is something to draw."""

from __future__ import annotations

import threading
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress


class Bar:
    """Appears after `delay` seconds, by the clock and not at the next report: one block can take half a minute."""

    def __init__(self, in_bytes: bool, delay: float) -> None:
        self._in_bytes = in_bytes
        self._state = "", 0, 0
        self._drawn: Progress | None = None
        self._timer = threading.Timer(delay, self._appear)
        self._timer.daemon = True

    def show(self, name: str, done: int, total: int) -> None:
        self._state = name, done, total
        if self._timer.ident is None:
            self._timer.start()
        if drawn := self._drawn:
            drawn.update(drawn.task_ids[0], description=name, completed=done, total=total)

    def stop(self) -> None:
        self._timer.cancel()
        self._timer.join()
        if self._drawn:
            self._drawn.stop()

    def _appear(self) -> None:
        from rich import progress
        from rich.console import Console
        from rich.table import Column

        drawn = progress.Progress(
            # A wheel's name is text, so brackets in it must not be taken for markup.
            progress.TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=True, max_width=40)),
            progress.BarColumn(),
            progress.DownloadColumn() if self._in_bytes else progress.MofNCompleteColumn(),
            progress.TimeElapsedColumn(),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        name, done, total = self._state
        drawn.add_task(name, completed=done, total=total)
        drawn.start()
        self._drawn = drawn
