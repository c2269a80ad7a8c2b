"""Running a study's cases: here, on a pool of processes, or on a Dask cluster.

Each case takes its seed from its number, so who runs it never changes its result.
"""

import multiprocessing
import os
import pickle
import signal
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from typing import Any, Protocol, Self

from feedersim.cache_size import collect_garbage_rarely
from feedersim.files.errors import InputWarning, input_error, warn
from feedersim.studies.execution.journal import Journal
from feedersim.version import __version__

CASES_PER_TASK = 250
# A pool takes about a second to start, so a study that chooses for itself first tries without.
_SOLO_S = 1.0
_TASKS_AHEAD_PER_WORKER = 4
_CONNECT_TIMEOUT_S = 10

# Called with what is being done, how many cases are finished, and of how many.
Progress = Callable[[str, int, int], None]
_TaskResult = tuple[list[Any], list[str]]  # the results, and the warnings still to be given


@dataclass(frozen=True, slots=True)
class Workers:
    """Where a study runs, and how it keeps its work and reports its progress.

    The results do not depend on any of this. A script that uses more than one process must put its
    work under `if __name__ == "__main__":`.

    Attributes:
        count: The number of processes, at least 1. None uses every core if the study turns out to
            be long. The default is 1, which runs the study in the calling process.
        scheduler: The address of a Dask scheduler, whose cluster is used instead of local
            processes. By default there is none.
        journal: A file in which finished work is kept, so that a study that was stopped can resume.
            The study does not delete it. By default there is none.
        progress: A function that is called with the name of the current step, the number of its
            cases that are finished, and their total. By default there is none.
    """

    count: int | None = 1  # None takes every core, if the study turns out long
    scheduler: str | None = None  # the address of a Dask scheduler, in place of local processes
    journal: Path | None = None  # finished parts are kept here, and not done again
    progress: Progress | None = None


class Job(Protocol):
    """Numbered cases. Its repr is its identity, and its results must survive JSON.

    One whose cases are slow says in `per_task` how many of them make a task.
    """

    def __len__(self) -> int: ...

    def prepare(self) -> Callable[[int], Any]: ...


# Each thread keeps the job that it last worked on, since a solver is not to be shared.
_current = threading.local()


def run_task(payload: bytes, cases: range) -> list[Any]:
    if getattr(_current, "payload", None) != payload:
        job: Job = pickle.loads(payload)
        _current.play, _current.payload = job.prepare(), payload
    return list(map(_current.play, cases))  # a case may run a study of its own, and replace it


def _run_with_warnings(payload: bytes, cases: range) -> _TaskResult:
    """A worker has no terminal and a task may be resumed, so warnings go with the results."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default", InputWarning)
        results = run_task(payload, cases)
    return results, [str(each.message) for each in caught if each.category is InputWarning]


def serve_the_parent() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    collect_garbage_rarely()

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Runner:
    def __init__(self, workers: int | Workers) -> None:
        self._workers = workers if isinstance(workers, Workers) else Workers(workers)
        if self._workers.count is not None and self._workers.count < 1:
            raise input_error("workers", "there must be at least one")
        self._width = self._workers.count or _cores()
        self._solo_s = _SOLO_S if self._workers.count is None else 0.0
        self._exits = ExitStack()
        self._executor: Executor | None = None
        self._journal: Journal | None = None

    def __enter__(self) -> Self:
        if self._workers.scheduler:
            self._executor = self._connect(self._workers.scheduler)
        if self._workers.journal:
            self._journal = self._exits.enter_context(closing(Journal(Path(self._workers.journal))))
        return self

    def __exit__(self, *_: object) -> None:
        self._exits.close()

    def report(self, label: str, done: int, total: int) -> None:
        if self._workers.progress:
            self._workers.progress(label, done, total)

    def map(
        self, job: Job, label: str, prepared: Callable[[int], Any] | None = None
    ) -> Iterator[Any]:
        """The results of all cases, in order. Lists stand for tuples in those from a journal.

        `prepared` stands for what the job would prepare, where its cases run in this process.
        """
        total, per_task = len(job), getattr(job, "per_task", CASES_PER_TASK)
        identity = self._journal and sha256(f"{__version__} {job!r}".encode()).hexdigest()[:32]
        stays_here = prepared and self._width == 1 and not self._executor
        payload = b"prepared" if stays_here else pickle.dumps(job)
        if prepared:
            _current.play, _current.payload = prepared, payload
        pending: deque[tuple[range, str | None, Future[_TaskResult]]] = deque()

        def collect() -> list[Any]:
            cases, key, future = pending.popleft()
            results, messages = future.result()
            for message in messages:
                warn(message)
            if self._journal and key:
                self._journal.put(key, results)
                if messages:
                    self._journal.put(f"{key}/warnings", messages)
            self.report(label, cases.stop, total)
            return results

        for start in range(0, total, per_task):
            cases = range(start, min(start + per_task, total))
            key = f"{identity}/{start}"
            if self._journal and (kept := self._journal.get(key)) is not None:
                messages = self._journal.get(f"{key}/warnings") or []
                pending.append((cases, None, _finished((kept, messages))))
            else:
                pending.append((cases, key, self._submit(payload, cases, total)))
            ahead = _TASKS_AHEAD_PER_WORKER * self._width
            while pending and (len(pending) > ahead or pending[0][2].done()):
                yield from collect()
        while pending:
            yield from collect()

    def _submit(self, payload: bytes, cases: range, total: int) -> Future[_TaskResult]:
        worth_a_pool = self._width > 1 and self._solo_s <= 0 and total > len(cases)
        if self._executor is None and worth_a_pool:
            context = multiprocessing.get_context("spawn")
            self._executor = ProcessPoolExecutor(self._width, context, serve_the_parent)
            self._exits.callback(self._executor.shutdown, cancel_futures=True)
        if self._executor:
            return self._executor.submit(_run_with_warnings, payload, cases)
        began_s = time.perf_counter()
        results = _run_with_warnings(payload, cases)
        self._solo_s -= time.perf_counter() - began_s
        return _finished(results)

    def _connect(self, address: str) -> Executor:
        try:
            import distributed
        except ImportError:
            raise input_error(
                "scheduler", "Dask is not installed; install feedersim[cluster]"
            ) from None
        dask: Any = distributed  # its annotations are incomplete
        try:
            client = dask.Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise input_error("scheduler", f"cannot reach {address}: {error}") from None
        self._exits.callback(client.close)
        try:
            client.wait_for_workers(1, timeout=_CONNECT_TIMEOUT_S)
        except TimeoutError:
            self._exits.close()
            raise input_error("scheduler", f"{address} has no workers") from None
        self._width = sum(client.nthreads().values())
        executor: Executor = client.get_executor(pure=False)
        return executor


def _finished(results: _TaskResult) -> Future[_TaskResult]:
    future: Future[_TaskResult] = Future()
    future.set_result(results)
    return future
