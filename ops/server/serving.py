"""The web server: Waitress, with WhiteNoise for static files."""

import signal
import sys
from contextlib import nullcontext, suppress
from importlib import import_module

from django.conf import settings

from ops.server.supervisor import supervised_worker
from ops.server.web.polling import Sockets, poll_until_empty
from solver.errors import InputError

# An order gives up Python's lock at each query, and by default waits 5 ms to get it back from a busy thread.
SWITCH_INTERVAL_S = 0.0005
OPEN_FILES = 4096  # a connection may hold a socket, a body and an answer
BUFFER_BYTES = 2**17  # of a connection's body or answer; the rest goes to a temporary file


class WebServer:
    """It takes its port when it is made, so that a port in use is reported before any other work."""

    def __init__(self, host: str, port: int) -> None:
        from waitress import create_server

        from ops.server.web.connections import Connection
        from ops.server.web.dispatching import Dispatcher
        from ops.wsgi import application

        if not 0 <= port <= 65535:
            raise InputError.at("--port", "must be from 0 to 65535")
        import_module(settings.ROOT_URLCONF)  # now, rather than while the first request waits
        self._sockets = Sockets()
        self._dispatcher = Dispatcher()
        try:
            self._server = create_server(
                application,
                map=self._sockets,
                _dispatcher=self._dispatcher,
                host=host,
                port=port,
                ident="noonbell",
                recv_bytes=2**18,
                inbuf_overflow=BUFFER_BYTES,
                outbuf_overflow=BUFFER_BYTES,
                max_request_header_size=2**16,
                outbuf_high_watermark=sys.maxsize,  # or a client that does not read would hold a thread
                connection_limit=sys.maxsize,  # `Connection` keeps these two limits
                max_request_body_size=sys.maxsize,
                clear_untrusted_proxy_headers=False,  # `believe_proxy` judges them
            )
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError.at(f"{host}:{port}", f"cannot listen there: {cause}. Try another --port") from None
        for listener in self._sockets.values():
            listener.channel_class = Connection
        if hasattr(self._server, "effective_listen"):
            port = self._server.effective_listen[0][1]
        else:
            port = self._server.effective_port
        name = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        name = f"[{name}]" if ":" in name else name
        settings.ALLOWED_HOSTS.append(name)
        self.url = f"http://{name}:{port}/"

    def run(self, *, with_worker: bool = True) -> None:
        """Until Ctrl-C or SIGTERM."""
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
        sys.setswitchinterval(SWITCH_INTERVAL_S)
        _allow_open_files()
        with supervised_worker() if with_worker else nullcontext():
            self.answer_requests()

    def answer_requests(self) -> None:
        self._dispatcher.start()
        with suppress(SystemExit, KeyboardInterrupt):
            poll_until_empty(self._sockets)
        self._dispatcher.shutdown()


def _allow_open_files() -> None:
    with suppress(ImportError, ValueError):  # Windows has no such limit, and a hard limit may be lower
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= soft < OPEN_FILES:
            resource.setrlimit(resource.RLIMIT_NOFILE, (OPEN_FILES, hard))
