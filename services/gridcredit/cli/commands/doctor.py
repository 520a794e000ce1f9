"""`gridcredit doctor`."""

import asyncio
import json
import logging
import re
import shlex
import time
from collections.abc import Awaitable, Container, Mapping
from pathlib import Path

import click
from click.core import ParameterSource

from gridcredit.bus import mends
from gridcredit.bus.reach import why_unreachable
from gridcredit.cli.data import named_servers
from gridcredit.cli.logs import start_logging
from gridcredit.cli.options import EXISTING_FILE, json_option
from gridcredit.cli.receivers import attempt_option, optional_receiver_options
from gridcredit.cli.servers import server_options
from gridcredit.errors import GridcreditError, InputError
from gridcredit.findings import Finding
from gridcredit.monitor.process._checkup import check_agreement, check_state, check_topics
from gridcredit.notifier.checkup import check_receiver
from gridcredit.notifier.options import Route
from gridcredit.settings import Settings
from gridcredit.store.connecting._checkup import of_failure

_Results = dict[str, list[Finding]]
_OF_THE_BOOK = ("kafka", "redis", "prefix", "partitions", "replicas", "data")


@click.command(context_settings={"auto_envvar_prefix": "GRIDCREDIT"})
@server_options(mends=True)
@optional_receiver_options
@attempt_option
@click.option(
    "--send-test", is_flag=True, allow_from_autoenv=False, help="Send each receiver a test notice."
)
@click.option("--tokens", type=EXISTING_FILE, help="The desk's tokens file, to check its sign-in.")
@click.option("--strict", is_flag=True, help="Exit with 1 for a warning too.")
@json_option
def command(
    settings: Settings,
    routes: Mapping[str, Route],
    attempt_seconds: float,
    send_test: bool,
    strict: bool,
    as_json: bool,
    tokens: Path | None = None,
) -> None:
    """Check Kafka, Redis, clocks, receivers and sign-in, and print what mends each finding.

    It checks only what options and variables name, changes nothing, and exits with 1 for a fault.
    """
    start_logging(level=logging.ERROR)
    servers = {"folder", "state"} if settings.data else set(named_servers())
    if not (servers or routes or tokens):
        raise InputError("nothing to check: give --kafka, --redis, --data, --tokens or a receiver")
    found = asyncio.run(_check(settings, servers, routes, send_test, attempt_seconds))
    if tokens:
        from gridcredit.desk._checkup import check_sign_in

        found["sign-in"] = asyncio.run(check_sign_in(tokens, time.time()))
    results = {part: list(map(_for_this_book, findings)) for part, findings in found.items()}
    unchecked = [] if settings.data else [it for it in ("kafka", "redis") if it not in servers]
    unchecked += [] if routes else ["receivers"]
    ok = not any(it.is_fault or strict for findings in results.values() for it in findings)
    if as_json:
        listed = [
            {"part": part, "level": _level(it), "problem": it.problem, "mend": it.mend}
            for part, findings in results.items()
            for it in findings
        ]
        whole = {"ok": ok, "checked": list(results), "unchecked": unchecked, "findings": listed}
        click.echo(json.dumps(whole, indent=2))
    else:
        _print(results, unchecked, untried=() if send_test else routes)
    if not ok:
        raise SystemExit(1)


async def _check(
    settings: Settings, servers: set[str], routes: Mapping[str, Route], send: bool, seconds: float
) -> _Results:
    checks: dict[str, Awaitable[list[Finding]]] = {
        **{it: check_topics(settings) for it in ("kafka", "folder") if it in servers},
        **{it: check_state(settings) for it in ("redis", "state") if it in servers},
        **{
            name: check_receiver(name, it.receiver, send=send, seconds=seconds)
            for name, it in routes.items()
        },
    }
    found = await asyncio.gather(*(_findings(settings, *each) for each in checks.items()))
    results = dict(zip(checks, found, strict=True))
    if len(servers) == 2:
        try:
            results["offsets"] = await check_agreement(settings)
        except GridcreditError as error:
            if not any(it.is_fault for part in servers for it in results[part]):
                results["offsets"] = [Finding(str(error), "gridcredit verify", is_fault=True)]
    return results


async def _findings(
    settings: Settings, part: str, check: Awaitable[list[Finding]]
) -> list[Finding]:
    """A server that cannot be asked is a finding too, and the others are still checked."""
    try:
        return sorted(await check, key=lambda it: not it.is_fault)
    except GridcreditError as error:
        if part == "redis":
            return [of_failure(error)]
        if part != "kafka":
            return [Finding(str(error), "gridcredit restore --data NEW_FOLDER BACKUP", True)]
        if isinstance(error, InputError):  # Only the files for TLS are read this late.
            mend = "export GRIDCREDIT_KAFKA_CA=CA_FILE GRIDCREDIT_KAFKA_CERT=CERTIFICATE_FILE"
            return [Finding(str(error), mend, is_fault=True)]
        causes = await why_unreachable(settings.kafka)
        return causes or [
            Finding(str(error), mends.tool(settings.kafka, "topics", "--describe"), True)
        ]


def _for_this_book(finding: Finding) -> Finding:
    """Without the options that were typed, a command of ours would work on another book."""
    if not finding.mend.startswith("gridcredit "):
        return finding
    context, variables = click.get_current_context(), []
    for name, value in sorted(context.params.items()):
        is_typed = context.get_parameter_source(name) is ParameterSource.COMMANDLINE
        if is_typed and name.startswith(_OF_THE_BOOK):
            text = re.sub(r"(//[^/:]*:)[^/]*(?=@)|(password=)[^&]*", r"\1\2PASSWORD", str(value))
            variables.append(f"GRIDCREDIT_{name.upper()}={shlex.quote(text)}")
    steps = (" ".join([*variables, step]) for step in finding.mend.split(" && "))
    return finding._replace(mend=" && ".join(steps))


def _level(finding: Finding) -> str:
    return "fault" if finding.is_fault else "warning"


def _print(results: _Results, unchecked: list[str], untried: Container[str]) -> None:
    for part, findings in results.items():
        if not findings:
            verdict = "reached; --send-test would try a notice" if part in untried else "ok"
            click.echo(f"{part}: {verdict}")
        for each in findings:
            click.echo(f"{part}: {_level(each)}: {each.problem}\n    {each.mend}")
    for part in unchecked:
        click.echo(f"{part}: not set, so not checked")
