"""Run several copies of a service as one: one to signal, one exit status, one port for probes.

Each worker is a fork with a pipe to the parent, who asks through it for probes and metrics. The
system closes the pipe however the parent ends, and the worker then stops as at SIGTERM.
"""

import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from gridcredit.errors import GridcreditError, StateError
from gridcredit.runtime.probes import Condition, Listen, serving_probes

log = logging.getLogger(__name__)

_SECONDS_TO_ANSWER = {"alive": 2, "ready": 2, "metrics": 8}
_STOP_SECONDS = 40
_SIGNALS = {signal.SIGTERM, signal.SIGINT}


class Parent:
    """A worker's link to the process that started it. Workers are numbered from 1."""

    def __init__(self, number: int, pipe: Connection) -> None:
        self.worker = number
        self._pipe = pipe

    def answer(self, registry: CollectorRegistry, condition: Condition) -> None:
        """Answer for probes and metrics from now on, and stop this process if the parent ends."""
        ProcessCollector(registry=registry)
        answers = {
            "alive": condition.why_not_alive,
            "ready": condition.why_not_ready,
            "metrics": lambda: list(registry.collect()),
        }
        threading.Thread(target=self._serve, args=[answers], daemon=True).start()

    def _serve(self, answers: dict[str, Callable[[], object]]) -> None:
        with suppress(EOFError, OSError):
            while True:
                question = self._pipe.recv()
                try:
                    answer = answers[question]()
                except Exception as error:
                    log.exception("cannot tell the parent about %s", question)
                    answer = _NoAnswer(f"it failed to answer: {error!r}")
                self._pipe.send(answer)
        log.warning("stopping, because the parent process has gone")
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(_STOP_SECONDS)
        os._exit(1)


def run_workers(count: int, listen: Listen, work: Callable[[Parent], None]) -> None:
    """Run `work` in so many processes, until SIGTERM or SIGINT, or until any of them ends.

    Call it before this process has threads. It raises unless all stopped cleanly when asked.
    """
    asked = threading.Event()
    workers: list[_Worker] = []
    signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS)  # A fork must not inherit the handlers.
    try:
        for number in range(1, count + 1):
            workers.append(_Worker(number, work, workers))
        for each in _SIGNALS:
            signal.signal(each, lambda *_: asked.set())
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _SIGNALS)
        team, registry = _Team(workers), CollectorRegistry()
        registry.register(team)
        with serving_probes(listen, registry, team, of_process=False):
            ended: Sequence[object] = ()
            while not (ended or asked.is_set()):
                ended = wait([it.process.sentinel for it in workers], 0.1)
            unasked = [it for it in workers if it.process.sentinel in ended and not asked.is_set()]
            _stop(workers)
    finally:
        _stop(workers)
    clean = 0, -signal.SIGTERM  # After Ctrl-C, ours can reach a worker that has all but ended.
    if failed := unasked or [it for it in workers if it.process.exitcode not in clean]:
        raise StateError("\n".join(it.ending() for it in failed))


def _stop(workers: Sequence["_Worker"]) -> None:
    for each in workers:
        each.process.terminate()
    deadline = time.monotonic() + _STOP_SECONDS
    for each in workers:
        each.process.join(max(deadline - time.monotonic(), 0))
        if each.process.is_alive():
            log.error("worker %d has not stopped in %d s", each.number, _STOP_SECONDS)
            each.process.kill()
            each.process.join()


class _NoAnswer(str):
    """Why a worker gave no answer."""


class _Worker:
    """The parent's hold on one worker."""

    def __init__(
        self, number: int, work: Callable[[Parent], None], elders: Sequence["_Worker"]
    ) -> None:
        self.number = number
        self._pipe, theirs = multiprocessing.Pipe()
        self._cause, cause = multiprocessing.Pipe(duplex=False)
        self._turn = threading.Lock()
        self._owes_answer = False

        def run() -> None:
            for worker in (*elders, self):
                worker._pipe.close()
            for each in _SIGNALS:  # Until `work` takes them over, there is nothing to finish.
                signal.signal(each, lambda *_: os._exit(0))
            signal.pthread_sigmask(signal.SIG_UNBLOCK, _SIGNALS)
            try:
                work(Parent(number, theirs))
            except Exception as error:
                is_foreseen = isinstance(error, GridcreditError)
                text = str(error) if is_foreseen else repr(error)
                log.error("%s", text, exc_info=not is_foreseen)
                cause.send(text[:1000])
                raise SystemExit(1) from None

        self.process = multiprocessing.get_context("fork").Process(target=run)
        self.process.start()
        theirs.close()
        cause.close()
        log.info("worker %d is process %d", number, self.process.pid)

    def ask(self, question: str) -> Any:
        seconds = _SECONDS_TO_ANSWER[question]
        deadline = time.monotonic() + seconds

        def heard() -> Any:
            if not self._pipe.poll(max(deadline - time.monotonic(), 0)):
                raise TimeoutError
            self._owes_answer = False
            return self._pipe.recv()

        if self._turn.acquire(timeout=seconds):
            try:
                if self._owes_answer:
                    heard()
                self._pipe.send(question)
                self._owes_answer = True
                return heard()
            except TimeoutError:
                pass
            except (EOFError, OSError):
                return _NoAnswer("it has ended")
            finally:
                self._turn.release()
        return _NoAnswer(f"no answer in {seconds} s")

    def ending(self) -> str:
        with suppress(EOFError):
            if self._cause.poll():
                return f"worker {self.number}: {self._cause.recv()}"
        code = self.process.exitcode or 0
        how = f"was killed by signal {-code}" if code < 0 else f"ended with status {code}"
        return f"worker {self.number} {how}"


class _Team(Collector):
    """All workers' probes and metrics. Each series says whose it is."""

    def __init__(self, workers: Sequence[_Worker]) -> None:
        self._workers = workers

    def why_not_alive(self) -> str | None:
        return self._complaints("alive")

    def why_not_ready(self) -> str | None:
        return self._complaints("ready")

    def collect(self) -> Iterator[Metric]:
        merged: dict[str, Metric] = {}
        for number, answer in self._ask("metrics"):
            silent = [GaugeMetricFamily("gridcredit_ready", "1 if the worker is at work.", 0)]
            for its in silent if isinstance(answer, _NoAnswer) else answer:
                family = merged.setdefault(its.name, Metric(its.name, its.documentation, its.type))
                family.samples += (
                    it._replace(labels={**it.labels, "worker": str(number)}) for it in its.samples
                )
        yield from merged.values()

    def _complaints(self, question: str) -> str | None:
        return "\n".join(f"worker {n}: {why}" for n, why in self._ask(question) if why) or None

    def _ask(self, question: str) -> list[tuple[int, Any]]:
        with ThreadPoolExecutor(len(self._workers)) as threads:
            return list(threads.map(lambda it: (it.number, it.ask(question)), self._workers))
