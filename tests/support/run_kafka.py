"""`make kafka`: the tests' broker in the foreground, for a limited time."""

import time
from contextlib import suppress

import click

from gridcredit.runtime.embedded import ServerError
from tests.support.kafka import KafkaBroker
from tests.support.kafka_jars import kafka_version
from tests.support.unavailable import Unavailable


@click.command()
@click.option("--port", type=click.IntRange(1, 65535), required=True)
@click.option("--minutes", type=click.FloatRange(0, min_open=True), required=True)
def main(port: int, minutes: float) -> None:
    click.echo(f"Starting Apache Kafka {kafka_version()}; the first run fetches it with Maven.")
    try:
        with suppress(KeyboardInterrupt), KafkaBroker(port=port) as broker:
            click.echo(f"  export GRIDCREDIT_KAFKA={broker.bootstrap}")
            click.echo(f"Log: {broker.directory / 'server.log'}")
            click.echo(f"It stops in {minutes:g} minutes or at Ctrl-C, and its data goes with it.")
            deadline = time.time() + minutes * 60
            while time.time() < deadline:
                if not broker.pid:
                    raise ServerError("Kafka ended before its time")
                time.sleep(0.5)
    except (ServerError, Unavailable) as error:
        raise click.ClickException(str(error)) from None
    click.echo("Kafka has stopped.")


if __name__ == "__main__":
    main()
