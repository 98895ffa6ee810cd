"""Run the platform: the web server, and beside it a worker with the scheduler.

It needs nothing else, and keeps everything in its data folder. With DATABASE_URL and BROKER_URL it uses PostgreSQL
and Redis or RabbitMQ.
"""

import argparse

from ops.cli.options import add_address_arguments, add_data_argument
from ops.config.installation import open_installation, require_signing_key
from ops.server.serving import WebServer


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_argument(parser)
    add_address_arguments(parser)
    parser.add_argument(
        "--no-worker", action="store_true", help="only the web server; `noonbell worker` runs elsewhere"
    )


def run(arguments: argparse.Namespace) -> int:
    open_installation(arguments.data, create=True)
    require_signing_key()
    from django.conf import settings

    from auction.models import Account
    from ops.server.broker import make_broker

    if not arguments.no_worker:
        make_broker(settings.BROKER_URL).close()  # a mistyped URL is reported here, not by a worker that keeps dying
    server = WebServer(arguments.host, arguments.port)
    if not Account.objects.exists():
        command = f"noonbell account add NAME --role operator --data {settings.DATA_DIR}"
        print(f"There is no account yet. Make the first operator with:\n    {command}")
    print(f"Noonbell is serving at {server.url} (API: {server.url}api/v1/docs/). Ctrl-C stops it.", flush=True)
    server.run(with_worker=not arguments.no_worker)
    return 0
