"""The web server: Waitress, with WhiteNoise for static files."""

import signal
import sys
from contextlib import nullcontext
from importlib import import_module
from typing import Any

from django.conf import settings

from ops.supervisor import supervised_worker
from solver.errors import InputError

THREADS = 16  # those that wait for the log share a commit, so more of them means fewer syncs


class WebServer:
    """It takes its port when it is made, so that a port in use is reported before any other work."""

    def __init__(self, host: str, port: int) -> None:
        from waitress import create_server

        from ops.wsgi import application

        if not 0 <= port <= 65535:
            raise InputError.at("--port", "must be from 0 to 65535")
        import_module(settings.ROOT_URLCONF)  # now, rather than while the first request waits
        proxy: dict[str, Any] = {}
        if settings.TRUSTED_PROXY:
            proxy = {
                "trusted_proxy": settings.TRUSTED_PROXY,
                "trusted_proxy_headers": "x-forwarded-for x-forwarded-proto",
            }
        try:
            self._server = create_server(
                application,
                host=host,
                port=port,
                threads=THREADS,
                ident="noonbell",
                connection_limit=500,
                asyncore_use_poll=True,
                recv_bytes=2**18,
                max_request_body_size=2 * settings.MAX_BODY_BYTES,  # up to here, the API explains the limit itself
                **proxy,
            )
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError.at(f"{host}:{port}", f"cannot listen there: {cause}. Try another --port") from None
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
        with supervised_worker() if with_worker else nullcontext():
            self._server.run()
