"""A Faust app that connects as the settings say, and a worker that stops cleanly."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from tempfile import TemporaryDirectory
from typing import Any

import faust
from faust.auth import OAuthCredentials

from gridcredit.settings import Settings


@asynccontextmanager
async def faust_app(settings: Settings, role: str, **more: Any) -> AsyncIterator[faust.App]:
    """Yield an app with no web server, no topics of its own and no folder that outlives it."""
    kafka = settings.kafka
    context = kafka.ssl_context()
    credentials: Any = None
    if kafka.tokens:
        credentials = OAuthCredentials(oauth_cb=kafka.tokens, ssl_context=context)
    elif kafka.username:
        credentials = faust.SASLCredentials(
            username=kafka.username,
            password=kafka.password,
            ssl_context=context,
            mechanism=kafka.sasl_mechanism,
        )
    elif context:
        credentials = faust.SSLCredentials(context)
    with TemporaryDirectory(prefix="gridcredit-") as folder:
        yield faust.App(
            f"{settings.prefix}.{role}",
            broker=[f"kafka://{server.strip()}" for server in kafka.servers.split(",")],
            broker_credentials=credentials,
            datadir=folder,
            key_serializer="raw",
            value_serializer="raw",
            web_enabled=False,
            topic_allow_declare=False,
            topic_disable_leader=True,
            loop=asyncio.get_running_loop(),
            **more,
        )


def faust_worker(app: faust.App) -> faust.Worker:
    """Return a worker that handles SIGTERM and SIGINT, and leaves logging and output alone."""
    worker = faust.Worker(
        app, loop=app.loop, quiet=True, override_logging=False, redirect_stdouts=False
    )
    worker.spinner = None
    return worker
