"""`noonbell serve`."""

import click

from ops.cli.options import address_options, data_option
from ops.config.installation import open_installation, require_writable_log
from ops.server.serving import WebServer


@click.command()
@data_option
@address_options
@click.option("--no-worker", is_flag=True, help="Only the web server; `noonbell worker` runs elsewhere.")
def serve(data: str | None, host: str, port: int, no_worker: bool) -> None:
    """Run the platform: the web server, and a worker beside it.

    It needs nothing else, and keeps everything in its data folder. With DATABASE_URL and BROKER_URL it uses PostgreSQL
    and Redis or RabbitMQ.
    """
    open_installation(data, create=True)
    require_writable_log()
    from django.conf import settings

    from auction.models import Account
    from ops.server.broker import make_broker

    if not no_worker:
        make_broker(settings.BROKER_URL).close()  # a mistyped URL is reported here, not by a worker that keeps dying
    server = WebServer(host, port)
    if not Account.objects.exists():
        command = f"noonbell account add NAME --role operator --data {settings.DATA_DIR}"
        print(f"There is no account yet. Make the first operator with:\n    {command}")
    print(f"Noonbell is serving at {server.url} (API: {server.url}api/v1/docs/). Ctrl-C stops it.", flush=True)
    server.run(with_worker=not no_worker)
