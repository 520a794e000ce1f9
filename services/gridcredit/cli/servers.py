"""The options that name Kafka and Redis, or a folder. Each also has a GRIDCREDIT_ variable."""

import functools
import os
from collections.abc import Callable
from typing import Any, TypeVar

import click

from gridcredit.cli.data import _check_folder, data_option, in_folder, means_folder, with_state
from gridcredit.cli.options import EXISTING_FILE
from gridcredit.settings import DEFAULT_PREFIX, KafkaSettings, RedisSettings, Settings

_Result = TypeVar("_Result")
_MECHANISMS = click.Choice(
    ["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"], case_sensitive=False
)

# Option, field of the settings, help, and what else click needs.
_KAFKA: tuple[tuple[str, str, str, dict[str, Any]], ...] = (
    ("kafka", "servers", f"Bootstrap servers; {KafkaSettings.servers} by default.", {}),
    ("kafka-tls", "tls", "Use TLS.", {"is_flag": True}),
    ("kafka-ca", "ca_file", "CA certificates for TLS.", {"type": EXISTING_FILE}),
    ("kafka-cert", "cert_file", "Client certificate for TLS.", {"type": EXISTING_FILE}),
    ("kafka-key", "key_file", "Its key.", {"type": EXISTING_FILE}),
    ("kafka-sasl", "sasl_mechanism", "SASL mechanism; PLAIN by default.", {"type": _MECHANISMS}),
    ("kafka-user", "username", "SASL user; set GRIDCREDIT_KAFKA_PASSWORD too.", {}),
    ("kafka-token-url", "token_url", "OAuth token endpoint; the user is its client.", {}),
    ("kafka-token-file", "token_file", "Or a file that holds a token.", {"type": EXISTING_FILE}),
    ("kafka-token-scope", "token_scope", "The scope to ask for.", {}),
    ("kafka-token-extensions", "token_extensions", "SASL extensions: name=value,...", {}),
    ("partitions", "partitions", "Partitions of new topics.", {"type": click.IntRange(1, 1024)}),
    ("replicas", "replicas", "Replicas of new topics.", {"type": click.IntRange(1, 32)}),
)
_REDIS: tuple[tuple[str, str, str, dict[str, Any]], ...] = (
    ("redis", "url", f"Redis URL, rediss:// for TLS; {RedisSettings.url} by default.", {}),
    ("redis-ca", "ca_file", "CA certificates for TLS.", {"type": EXISTING_FILE}),
    ("redis-password-file", "password_file", "Holds the password.", {"type": EXISTING_FILE}),
    ("redis-sentinel-user", "sentinel_user", "User at the sentinels of redis+sentinel://.", {}),
)


def server_options(
    *,
    kafka: bool = True,
    redis: bool = True,
    data: bool = True,
    begins: bool = False,
    alone: bool = False,
    mends: bool = False,
) -> Callable[[Callable[..., _Result]], Callable[..., _Result]]:
    """Add the options to a command, and hand them to it as one argument, `settings`.

    With `data` it takes --data too. The settings then hold the address of the folder's Valkey, and
    `open_bus` opens its log. `begins` allows a folder with no book yet, and `alone` needs `serve`
    to be stopped. A folder whose state is ahead of its log is refused, unless the command `mends`.

    Passwords come from the environment alone, since other users can read a command line.
    """
    of_kafka, of_redis = (_KAFKA if kafka else ()), (_REDIS if redis else ())

    def decorate(function: Callable[..., _Result]) -> Callable[..., _Result]:
        @functools.wraps(function)
        def command(*, prefix: str, **arguments: Any) -> _Result:
            def given(options: tuple[Any, ...], password: str) -> dict[str, Any]:
                found = {key: arguments.pop(name.replace("-", "_")) for name, key, *_ in options}
                found["password"] = os.environ.get(password) if options else None
                return {key: value for key, value in found.items() if value}

            settings = Settings(
                KafkaSettings(
                    **given(of_kafka, "GRIDCREDIT_KAFKA_PASSWORD"),
                    key_password=os.environ.get("GRIDCREDIT_KAFKA_KEY_PASSWORD"),
                ),
                RedisSettings(
                    **given(of_redis, "GRIDCREDIT_REDIS_PASSWORD"),
                    sentinel_password=os.environ.get("GRIDCREDIT_REDIS_SENTINEL_PASSWORD") or None,
                ),
                prefix,
            )
            folder = arguments.pop("data") if data else None
            if folder is not None and means_folder(folder):
                settings = in_folder(settings, folder, begin=begins)
            if not redis:
                _check_folder(settings)
                return function(settings=settings, **arguments)
            with with_state(settings, alone=alone, mends=mends) as reached:
                return function(settings=reached, **arguments)

        of_both = ("prefix", "", "Starts topic, group and key names.", {"default": DEFAULT_PREFIX})
        for name, _, text, more in reversed((of_both, *of_kafka, *of_redis)):
            variable = "GRIDCREDIT_" + name.upper().replace("-", "_")
            click.option(f"--{name}", envvar=variable, show_envvar=True, help=text, **more)(command)
        return data_option(command) if data else command

    return decorate
