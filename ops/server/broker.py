"""The Dramatiq broker: Redis or RabbitMQ at `BROKER_URL`, or else a queue in this process."""

from typing import Any

import dramatiq
from django.conf import settings
from django.db import connections
from dramatiq.brokers.stub import StubBroker

from solver.errors import InputError

CONNECT_TIMEOUT_S = 2


class FreshConnections(dramatiq.Middleware):
    """A thread may wait for hours between two messages, and a database connection may not last as long."""

    def after_process_message(self, broker: Any, message: Any, *, result: Any = None, exception: Any = None) -> None:
        connections.close_all()


def make_broker(url: str) -> dramatiq.Broker:
    """Without Dramatiq's retries and time limits: the log decides what is tried again, and the child keeps time."""
    middleware: list[dramatiq.Middleware] = [FreshConnections()]
    scheme = url.partition("://")[0]
    try:
        if scheme in ("redis", "rediss", "unix"):
            from dramatiq.brokers.redis import RedisBroker
            from redis import ConnectionPool, Redis

            pool = ConnectionPool.from_url(url, socket_connect_timeout=CONNECT_TIMEOUT_S, socket_timeout=5)
            return RedisBroker(
                client=Redis(connection_pool=pool), middleware=middleware, namespace=settings.BROKER_NAMESPACE
            )
        if scheme in ("amqp", "amqps"):
            from dramatiq.brokers.rabbitmq import RabbitmqBroker

            # Without confirmation, a send to a frozen server or to a lost queue would seem to succeed.
            return RabbitmqBroker(url=url, confirm_delivery=True, middleware=middleware)
    except ValueError as error:
        raise InputError.at("BROKER_URL", str(error)) from None
    if url:
        raise InputError.at("BROKER_URL", "must begin with redis://, rediss://, amqp:// or amqps://")
    return StubBroker(middleware)
