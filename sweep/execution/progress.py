"""Progress on standard error: a bar in a terminal or notebook, and an occasional line in a log."""

import time
from collections.abc import Callable

import rich.progress
from rich.console import Console

from sweep.quantities import counted, duration

_BAR_SECONDS = 0.25
_LOG_SECONDS = 30
_OVERDUE_SECONDS = 10
"""Longer than an ordinary task."""


class Progress:
    def __init__(self, shown: bool = True, meanwhile: Callable[[], object] | None = None) -> None:
        """`meanwhile` is called once, when the workers have their first tasks and the driver would idle."""
        self._meanwhile = meanwhile
        self._console = Console(stderr=True, quiet=not shown, highlight=False)
        self._bar: rich.progress.Progress | None = None
        self._total, self._done = 0, 0.0
        self._shown_at = self._advanced_at = time.monotonic()

    def note(self, message: str) -> None:
        self._console.print(message, markup=False, emoji=False, soft_wrap=True)

    def extend(self, replicates: int) -> None:
        self._total += replicates

    def advance(self, replicates: float) -> None:
        self._done += replicates
        self._advanced_at = time.monotonic()

    def show(self, workers: int, seconds_left: Callable[[], float | None]) -> None:
        """Call as often as you like. `seconds_left` gives the time that one worker would need."""
        if meanwhile := self._meanwhile:
            self._meanwhile = None
            meanwhile()
        console = self._console
        live = not console.quiet and (
            console.is_jupyter or (console.is_terminal and not console.is_dumb_terminal)
        )
        if time.monotonic() - self._shown_at < (_BAR_SECONDS if live else _LOG_SECONDS):
            return
        self._shown_at = time.monotonic()
        left = seconds_left()
        state = f"{self._done:,.0f} of {self._total:,} replicates, {counted(workers, 'worker')}"
        if left is not None and workers:
            # Work of a kind that has not been timed yet can be far slower than was guessed.
            waited, expected = self._shown_at - self._advanced_at, max(left / workers, 1)
            overdue = waited > max(expected, _OVERDUE_SECONDS)
            state += (
                f", no result for {duration(waited)}" if overdue else f", about {duration(expected)} left"
            )
        if not live:
            self.note(f"{self._done / max(self._total, 1):.0%}: {state}")
            return
        if self._bar is None:
            columns = rich.progress.BarColumn(20), rich.progress.TaskProgressColumn(), "{task.description}"
            self._bar = rich.progress.Progress(*columns, console=console, auto_refresh=False, transient=True)
            self._bar.add_task("")
            self._bar.start()
        self._bar.update(
            self._bar.task_ids[0], total=self._total, completed=self._done, description=state, refresh=True
        )

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.stop()
            self._bar = None
