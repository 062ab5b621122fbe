"""The person at the terminal: a progress bar, and Ctrl-C."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


class Interrupt:
    """Holds the first Ctrl-C back until the state is whole; a second one acts at once."""

    def __init__(self) -> None:
        self.requested = False
        self._immediate = False

    @contextmanager
    def deferred(self) -> Iterator[None]:
        ours = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if ours:
            signal.signal(signal.SIGINT, self._handle)
        try:
            yield
        finally:
            if ours:
                signal.signal(signal.SIGINT, signal.default_int_handler)

    @contextmanager
    def immediate(self) -> Iterator[None]:
        """For the user's own code, which may run for hours."""
        self._immediate = True
        try:
            yield
        finally:
            self._immediate = False

    def _handle(self, number: int, frame: Any) -> None:
        again, self.requested = self.requested, True
        if again or self._immediate:
            raise KeyboardInterrupt


@contextmanager
def progress_bar(show: bool | None, label: str) -> Iterator[Callable[[Callable[[], float]], None]]:
    """A function that moves a bar on standard error to the share that its argument computes."""
    if not (bool(sys.stderr and sys.stderr.isatty()) if show is None else show):
        yield lambda share: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(
        console=Console(stderr=True), transient=show is None, redirect_stdout=False
    ) as bar:
        task = bar.add_task(escape(label), total=1.0)
        yield lambda share: bar.update(task, completed=share())
