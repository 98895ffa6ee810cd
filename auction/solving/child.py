"""Call a function in a child process, and hear from it while it runs.

The two ends exchange pickles over the child's standard input and output, which no one else can reach.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, Self

POLL_S = 0.2


class ChildDied(Exception):
    """It ended without an answer, as when it is killed."""


class ChildFailed(Exception):
    """The function raised. Trying again would raise again."""


class Link:
    """The child's end, and the function's first argument."""

    def __init__(self, out: IO[bytes]) -> None:
        self.stop = threading.Event()
        self._out = out
        self._lock = threading.Lock()

    def send(self, message: Any, tag: str = "message") -> None:
        with self._lock:
            pickle.dump((tag, message), self._out)
            self._out.flush()


def python_command(module: str, *words: str) -> tuple[list[str], dict[str, str]]:
    """A command and its environment, which find this very copy of the code from any folder."""
    paths = [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH", "")]
    return [sys.executable, "-P", "-m", module, *words], {
        **os.environ,
        "PYTHONPATH": os.pathsep.join(filter(None, paths)),
    }


class Child:
    """It starts, and loads the solver, while the parent fetches what it will need. It never outlives the parent."""

    def __init__(self) -> None:
        command, environment = python_command("auction.solving")
        self.process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment, start_new_session=True
        )
        self.is_idle = True  # it has answered every call, and can take another
        self._inbox: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self._outbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._threads = [threading.Thread(target=work, daemon=True) for work in (self._listen, self._speak)]
        for thread in self._threads:
            thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.process.kill()
        self.process.wait()
        self._outbox.put(b"")
        for thread in self._threads:
            thread.join()
        for pipe in (self.process.stdin, self.process.stdout):
            with suppress(OSError):
                assert pipe
                pipe.close()

    def call(
        self,
        function: Callable[..., Any],
        *arguments: Any,
        on_message: Callable[[Any], object] = lambda message: None,
        should_stop: Callable[[], bool] = lambda: False,
    ) -> Any:
        """Return `function(link, *arguments)`. `should_stop` is asked several times a second, and sets `link.stop`."""
        self._tell((function, arguments))
        self.is_idle = False
        is_told = False
        while True:
            if should_stop() and not is_told:
                self._tell("stop")
                is_told = True
            try:
                tag, content = self._inbox.get(timeout=POLL_S)
            except queue.Empty:
                continue
            if tag == "message":
                on_message(content)
            elif tag == "answer":
                self.is_idle = True
                return content
            elif tag == "error":
                raise ChildFailed(content)
            else:
                status = self.process.wait()
                raise ChildDied(f"was killed by signal {-status}" if status < 0 else f"ended with status {status}")

    def _tell(self, message: Any) -> None:
        self._outbox.put(pickle.dumps(message))

    def _speak(self) -> None:
        """A large case fills the pipe until the child has loaded, and its caller must keep a lease meanwhile."""
        assert self.process.stdin
        with suppress(OSError):  # the listener reports its death
            while self.process.stdin.write(self._outbox.get()):
                self.process.stdin.flush()

    def _listen(self) -> None:
        assert self.process.stdout
        try:
            with suppress(EOFError, pickle.UnpicklingError):
                while True:
                    self._inbox.put(pickle.load(self.process.stdout))
        finally:
            self._inbox.put(("end", None))


_spares: list[Child] = []


def start_spare() -> None:
    """Let a child load the solver now, for a run that is about to come."""
    if not _spares:
        _spares.append(Child())


def spare_or_new() -> Child:
    with suppress(IndexError):
        if (spare := _spares.pop()).process.poll() is None:
            return spare
        spare.__exit__()
    return Child()


def answer_parent(prepare: Callable[[], object]) -> None:
    """One call after another, until one fails or the parent goes."""
    link = Link(os.fdopen(os.dup(1), "wb"))
    os.dup2(2, 1)  # whatever a library prints must not mix with the messages
    calls: queue.SimpleQueue[tuple[Callable[..., Any], tuple[Any, ...]]] = queue.SimpleQueue()
    with _last_words(link):
        prepare()
        threading.Thread(target=_obey, args=(link, calls), daemon=True).start()
        while True:
            function, arguments = calls.get()
            link.send(function(link, *arguments), "answer")


def _obey(link: Link, calls: queue.SimpleQueue[Any]) -> None:
    with _last_words(link):
        while True:
            message = pickle.load(sys.stdin.buffer)
            if message == "stop":
                link.stop.set()
            else:
                calls.put(message)


@contextmanager
def _last_words(link: Link) -> Iterator[None]:
    """The process ends after it, and tells the parent of an error."""
    try:
        yield
    except (EOFError, BrokenPipeError, pickle.UnpicklingError):  # the parent is gone
        pass
    except Exception as error:
        traceback.print_exc()
        with suppress(OSError):
            link.send(f"{type(error).__name__}: {error}"[:2000], "error")
    os._exit(0)
