"""Find out why Kafka cannot be reached. aiokafka gives one error for every cause."""

import asyncio
import socket
import ssl
from typing import Any

from aiokafka import errors
from aiokafka.conn import collect_hosts, create_conn
from aiokafka.protocol.metadata import MetadataRequest

from gridcredit.bus import mends
from gridcredit.findings import Finding
from gridcredit.settings import KafkaSettings

_SECONDS = 5
_ADDRESS = "export GRIDCREDIT_KAFKA=HOST:PORT"
_LOGIN = "export GRIDCREDIT_KAFKA_USER=USER GRIDCREDIT_KAFKA_PASSWORD=PASSWORD"
_FAILURES = (OSError, errors.KafkaError)


async def why_unreachable(kafka: KafkaSettings) -> list[Finding]:
    """Return what stands between us and each bootstrap server, or the brokers that it names."""
    servers = collect_hosts(kafka.client_options()["bootstrap_servers"], randomize=False)
    found = await asyncio.gather(*(_of_server(kafka, host, port) for host, port, _ in servers))
    return list(dict.fromkeys(it for it in found if it))


async def _of_server(kafka: KafkaSettings, host: str, port: int) -> Finding | None:
    def fault(problem: str, mend: str) -> Finding:
        return Finding(f"cannot connect to Kafka at {host}:{port}: {problem}", mend, is_fault=True)

    if cause := await _why_no_connection(host, port):
        return fault(cause, _ADDRESS)
    if mismatch := await _of_tls(kafka, host, port):
        return fault(*mismatch)
    options = kafka.client_options()
    del options["bootstrap_servers"]
    connection: Any = None
    try:
        connection = await create_conn(host, port, request_timeout_ms=_SECONDS * 1000, **options)
        brokers = (await connection.send(MetadataRequest([]))).brokers
    except _FAILURES as error:
        return fault(*_of_refusal(kafka, error, was_greeted=connection is not None))
    finally:
        if connection is not None:
            connection.close()
    if kafka.tokens and not brokers:  # aiokafka reads the refusal of a token as this answer.
        return fault(*_of_refusal(kafka, None, was_greeted=True))
    for number, its_host, its_port, *_ in brokers:
        if cause := await _why_no_connection(its_host, its_port):
            problem = (
                f"Kafka sends its clients to {its_host}:{its_port}, and {cause}; give broker "
                f"{number} advertised.listeners that this machine can reach"
            )
            where = "--describe", "--all", "--entity-type", "brokers", "--entity-name", number
            mend = f"{mends.tool(kafka, 'configs', *where)} | grep advertised.listeners"
            return Finding(problem, mend, is_fault=True)
    return None


async def _connect(host: str, port: int, tls: ssl.SSLContext | None = None) -> None:
    async with asyncio.timeout(_SECONDS):
        _, writer = await asyncio.open_connection(host, port, ssl=tls)
    writer.transport.abort()


async def _why_no_connection(host: str, port: int) -> str | None:
    try:
        await _connect(host, port)
    except socket.gaierror:
        return "that name is not known here"
    except TimeoutError:
        return f"nothing answers there in {_SECONDS} s"
    except OSError:
        return "nothing takes connections there"
    return None


async def _of_tls(kafka: KafkaSettings, host: str, port: int) -> tuple[str, str] | None:
    """Shake hands whether or not TLS is set, to learn if the listener speaks it."""
    try:
        await _connect(host, port, kafka.ssl_context() or ssl.create_default_context())
    except ssl.SSLCertVerificationError as error:
        if kafka.uses_tls:
            mend = _ADDRESS if "mismatch" in str(error) else "export GRIDCREDIT_KAFKA_CA=CA_FILE"
            return f"its certificate is not trusted: {error.verify_message}", mend
    except OSError as error:
        if "ALERT" not in str(error):  # Only a server that speaks TLS sends an alert.
            plain = "unset GRIDCREDIT_KAFKA_TLS GRIDCREDIT_KAFKA_CA GRIDCREDIT_KAFKA_CERT"
            return ("that listener does not speak TLS", plain) if kafka.uses_tls else None
    return None if kafka.uses_tls else ("that listener needs TLS", "export GRIDCREDIT_KAFKA_TLS=1")


def _of_refusal(
    kafka: KafkaSettings, error: Exception | None, *, was_greeted: bool
) -> tuple[str, str]:
    if kafka.tokens and kafka.tokens.failure:
        return kafka.tokens.failure, _LOGIN
    if isinstance(error, errors.UnsupportedSaslMechanismError):
        mechanism = kafka.client_options()["sasl_mechanism"]
        return f"that listener does not take {mechanism}", "export GRIDCREDIT_KAFKA_SASL=MECHANISM"
    if isinstance(error, errors.IllegalSaslStateError):
        return (
            "that listener takes no login",
            "unset GRIDCREDIT_KAFKA_USER GRIDCREDIT_KAFKA_PASSWORD",
        )
    if was_greeted and not kafka.uses_sasl:
        return "that listener needs a login", _LOGIN
    if was_greeted or isinstance(error, errors.SaslAuthenticationFailed):
        if kafka.token_file:
            return "it refuses the token", "export GRIDCREDIT_KAFKA_TOKEN_FILE=FILE"
        if kafka.token_url:
            return "it refuses the token", "export GRIDCREDIT_KAFKA_TOKEN_SCOPE=SCOPE"
        return f"it refuses the password of {kafka.username} for {kafka.sasl_mechanism}", _LOGIN
    if kafka.uses_tls:
        problem = (
            "it hangs up after TLS begins, as when it wants a client certificate that it trusts"
        )
        return (
            problem,
            "export GRIDCREDIT_KAFKA_CERT=CERTIFICATE_FILE GRIDCREDIT_KAFKA_KEY=KEY_FILE",
        )
    return "what listens there does not answer as Kafka does", _ADDRESS
