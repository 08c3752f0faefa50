"""Showing on standard error that a job is alive: a bar on a terminal, and plain lines in a log."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field

from ...datasets._utils.errors import InputError

BEAT_VARIABLE = "INTERBANK_HEARTBEAT"
BEAT_SECONDS = 8.0  # so that, with the start of Python, no silence lasts ten
QUICK_BEATS, LATER_FACTOR = 40, 7.5  # after five minutes, a line a minute keeps a log readable


@dataclass
class Stage:
    """What a job is doing now, and how far it has come."""

    label: str
    total: int = 0
    done: int = 0
    is_drawn: bool = False
    remark: str = ""

    def __str__(self) -> str:
        count = f": {self.done:,} of {self.total:,} done" if self.total else ""
        return f"{self.label}{count}{self.remark}"


@dataclass
class _Job:
    """Its stages, the innermost last, and a thread that reports them."""

    stages: list[Stage] = field(default_factory=list)
    ended: threading.Event = field(default_factory=threading.Event)

    def beat(self, seconds: float) -> None:
        start, beats = time.monotonic(), 0
        while not self.ended.wait(seconds * (1 if beats < QUICK_BEATS else LATER_FACTOR)):
            beats, stages = beats + 1, self.stages.copy()
            if stages and not any(stage.is_drawn for stage in stages) and sys.stderr is not None:
                minutes, rest = divmod(round(time.monotonic() - start), 60)
                doing = " ".join(f"{stage}." for stage in stages if stage.label)
                with suppress(OSError, ValueError):  # a log that is full or closed
                    sys.stderr.write(
                        f"Still working after {minutes}:{rest:02}. {doing}".strip() + "\n"
                    )
                    sys.stderr.flush()


_JOB: ContextVar[_Job | None] = ContextVar("job", default=None)


@contextmanager
def alive(label: str = "", show: bool | None = None, total: int = 0) -> Iterator[Stage]:
    """A stage of a job. The outermost one prints a line every few seconds, unless `show` is False.

    The line comes from a thread, so the work need not report anything itself.
    """
    stage = Stage(label, total)
    with ExitStack() as cleanup:
        if (job := _JOB.get()) is None:
            job = _Job()
            cleanup.callback(_JOB.reset, _JOB.set(job))
            if show is not False and (seconds := _seconds_between_beats()):
                thread = threading.Thread(
                    name="heartbeat", target=job.beat, args=[seconds], daemon=True
                )
                thread.start()
                cleanup.callback(thread.join)
                cleanup.callback(job.ended.set)
        job.stages.append(stage)
        cleanup.callback(job.stages.pop)
        yield stage


def remark(text: str) -> None:
    """Add to the lines of the current stage why it does not advance. Empty text takes it back."""
    if (job := _JOB.get()) is not None:
        job.stages[-1].remark = text and f", {text}"


def _seconds_between_beats() -> float:
    text = os.environ.get(BEAT_VARIABLE) or str(BEAT_SECONDS)
    if not text.replace(".", "", 1).isdecimal():
        raise InputError(f"{BEAT_VARIABLE} must be a number of seconds, or 0; got {text!r}.")
    return float(text)


@contextmanager
def progress_bar(label: str, total: int, show: bool | None) -> Iterator[Callable[[int], None]]:
    """Yield a function that advances a stage. With `show=None`, only a terminal gets a bar."""
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    with alive(label, show, total) as stage, ExitStack() as cleanup:
        bars = []
        if on_terminal if show is None else show:
            bars.append(cleanup.enter_context(_bar(stage, on_terminal)))

        def advance(done: int) -> None:
            stage.done += done
            for bar in bars:
                bar(stage.done)

        yield advance


@contextmanager
def _bar(stage: Stage, on_terminal: bool) -> Iterator[Callable[[int], None]]:
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    stage.is_drawn = console.is_interactive or console.is_jupyter  # else only its end is printed
    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("{task.fields[stage].remark}", markup=False),
        console=console,
        transient=on_terminal,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task(stage.label, total=stage.total, stage=stage)
        yield lambda done: bar.update(task, completed=done)
