"""Jobs in processes of their own, which tell their progress and can be ended at any moment."""

import multiprocessing
import os
import threading
import time
import traceback
import warnings
from collections import deque
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from importlib import import_module
from itertools import count
from pathlib import Path
from typing import Any

from feedersim.files.confinement import confined_to
from feedersim.files.errors import InputError, InputWarning, Problem
from feedersim.files.reading import chosen_encoding, text_encoding
from feedersim.studies.execution.workers import serve_the_parent

_LOOK_EVERY_S = 0.03
_PROGRESS_EVERY_S = 0.1
_NICENESS = 5  # the verdict goes first


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """The list is filled when the block ends."""
    found: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        try:
            yield found
        finally:
            found += dict.fromkeys(str(x.message) for x in caught if x.category is InputWarning)


def unexpected(error: Exception) -> Problem:
    traceback.print_exception(error)
    message = f"feedersim failed with {error!r}; the terminal has the details, for a bug report"
    return Problem("", None, "", message)


class JobChannel:
    """What a job's function gets first: its way to the server."""

    def __init__(self, pipe: Any) -> None:
        self._pipe, self._told_s = pipe, 0.0

    def progress(self, label: str, done: int, total: int) -> None:
        if time.monotonic() - self._told_s > _PROGRESS_EVERY_S:
            self._told_s = time.monotonic()
            self._pipe.send(("progress", (label, done, total)))

    def tell(self, item: Any) -> None:
        self._pipe.send(("item", item))

    def is_asked_to_stop(self) -> bool:
        return bool(self._pipe.poll())


def _work(pipe: Any, folder: Path, encoding: str | None, module: str) -> None:
    serve_the_parent()
    import_module(module)  # so that a process that is started early is ready for its first job
    with confined_to(folder), text_encoding(encoding), suppress(EOFError, OSError):
        while True:
            if not (call := pipe.recv()):  # a wish to stop that came too late
                continue
            result, problems = None, tuple[Problem, ...]()
            with collected_warnings() as warned:
                try:
                    result = call[0](JobChannel(pipe), *call[1])
                except InputError as error:
                    problems = error.problems
                except Exception as error:
                    problems = (unexpected(error),)
            pipe.send(("done", (result, problems, warned)))


class News:
    """Counts what jobs tell, so that a page can wait for the next."""

    def __init__(self) -> None:
        self.count, self._changed = 0, threading.Condition()

    def add(self) -> None:
        with self._changed:
            self.count += 1
            self._changed.notify_all()

    def wait(self, after: int, most_s: float) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self.count != after, most_s)


@dataclass(eq=False)
class BackgroundJob:
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    key: Any = None  # equal for jobs that give the same
    on_done: Callable[["BackgroundJob"], None] | None = None
    number: int = field(default_factory=count(1).__next__)
    progress: tuple[str, int, int] | None = None
    items: list[Any] = field(default_factory=list)  # what it has told so far
    result: Any = None
    problems: tuple[Problem, ...] = ()
    warnings: list[str] = field(default_factory=list)
    finished: threading.Event = field(default_factory=threading.Event)
    has_begun: bool = False
    should_stop: bool = False  # by itself, with what it has
    patience_s: float | None = None  # it is no longer wanted, and is ended once it is this old


class Worker:
    """One process, which takes its jobs in turn. If it is ended, the next job starts another."""

    def __init__(self, folder: Path, news: News, module: str, is_nice: bool = True) -> None:
        self._folder, self._news, self._module, self._is_nice = folder, news, module, is_nice
        self._encoding = chosen_encoding()
        self._jobs: deque[BackgroundJob] = deque()
        self._wanted = threading.Semaphore(0)
        self._process: Any = None
        self._pipe: Any = None
        self._starting = threading.Lock()
        self._is_closed = False
        threading.Thread(target=self._take_jobs, daemon=True).start()

    @property
    def is_busy(self) -> bool:
        return bool(self._jobs)

    def submit(self, job: BackgroundJob) -> BackgroundJob:
        self._jobs.append(job)
        self._wanted.release()
        return job

    def start(self) -> None:
        with self._starting:
            if self._is_closed or (self._process and self._process.is_alive()):
                return
            context = multiprocessing.get_context("spawn")
            self._pipe, theirs = context.Pipe()
            arguments = (theirs, self._folder, self._encoding, self._module)
            self._process = context.Process(target=_work, args=arguments, daemon=True)
            self._process.start()
            theirs.close()
            if self._is_nice and hasattr(os, "setpriority"):
                with suppress(OSError):
                    os.setpriority(os.PRIO_PROCESS, self._process.pid, _NICENESS)

    def close(self) -> None:
        self._is_closed = True
        self._end_process()

    def _end_process(self) -> None:
        with self._starting:
            if self._process:
                self._process.kill()
                self._process.join()

    def _take_jobs(self) -> None:
        while self._wanted.acquire():
            job = self._jobs[0]
            try:
                has_result = job.patience_s is None and self._run(job)
            except (EOFError, OSError):
                self._end_process()
                message = "the process that did this work ended unexpectedly; try again"
                job.problems, has_result = (Problem("", None, "", message),), True
            except Exception as error:
                job.problems, has_result = (unexpected(error),), True
            if has_result and job.on_done:
                job.on_done(job)
            job.finished.set()
            self._jobs.popleft()
            self._news.add()

    def _run(self, job: BackgroundJob) -> bool:
        """False if it was ended."""
        job.has_begun = True
        self.start()
        self._pipe.send((job.function, job.arguments))
        began_s, has_asked = time.monotonic(), False
        while job.patience_s is None or time.monotonic() - began_s < job.patience_s:
            if job.should_stop and not has_asked:
                self._pipe.send(None)
                has_asked = True
            if not self._pipe.poll(_LOOK_EVERY_S):
                continue
            kind, content = self._pipe.recv()
            if kind == "done":
                job.result, job.problems, job.warnings = content
                return True
            if kind == "progress":
                job.progress = content
            else:
                job.items.append(content)
            self._news.add()
        self._end_process()
        return False


class Slot:
    """Jobs of one kind, of which only the latest is wanted. Until it ends, the last one shows."""

    def __init__(self, worker: Worker, patience_s: float = 0) -> None:
        """With patience, a job that was overtaken may still finish, which spares a new process."""
        self._worker, self._patience_s = worker, patience_s
        self.job: BackgroundJob | None = None
        self.shown: BackgroundJob | None = None

    @property
    def running(self) -> BackgroundJob | None:
        job = self.job
        return job if job and job is not self.shown and not job.finished.is_set() else None

    def want(self, key: Hashable, function: Callable[..., Any], *arguments: Any) -> None:
        # An overtaken job may end after its successor was given up, and then shows in its place.
        if not (self.job and self.job.key == key and (self.job is self.shown or self.running)):
            self.start(key, function, *arguments)

    def start(self, key: Hashable, function: Callable[..., Any], *arguments: Any) -> None:
        self.cancel()
        self.job = self._worker.submit(BackgroundJob(function, arguments, key, self._show))

    def cancel(self) -> None:
        if job := self.running:
            job.patience_s = self._patience_s
        self.job = self.shown

    def clear(self) -> None:
        self.cancel()
        self.job = self.shown = None

    def _show(self, job: BackgroundJob) -> None:
        self.shown = job


class WorkerTeam:
    """A process for each kind of work that must not wait for another kind."""

    def __init__(self, folder: Path) -> None:
        self.news = news = News()
        jobs = __package__
        self.pictures = Worker(folder, news, f"{jobs}.pictures")
        self.findings = Worker(folder, news, f"{jobs}.findings")
        self.studies = Worker(folder, news, f"{jobs}.studies")
        self.files = Worker(folder, news, f"{jobs}.exports")
        self.live = Worker(folder, news, f"{jobs}.live_run", is_nice=False)
        self._all = (self.pictures, self.findings, self.studies, self.files, self.live)

    @property
    def is_busy(self) -> bool:
        return any(worker.is_busy for worker in self._all)

    def close(self) -> None:
        for worker in self._all:
            worker.close()
