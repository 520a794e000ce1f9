"""`gridcredit doctor`."""

import asyncio
import json
import logging
from collections.abc import Awaitable, Mapping

import click

from gridcredit.cli.data import named_servers
from gridcredit.cli.logs import start_logging
from gridcredit.cli.options import json_option
from gridcredit.cli.receivers import optional_receiver_options
from gridcredit.cli.servers import server_options
from gridcredit.errors import GridcreditError, InputError
from gridcredit.findings import Finding
from gridcredit.monitor.checkup import check_agreement, check_state, check_topics
from gridcredit.notifier.checkup import check_receiver
from gridcredit.notifier.options import Route
from gridcredit.settings import Settings

_Results = dict[str, list[Finding]]


@click.command(context_settings={"auto_envvar_prefix": "GRIDCREDIT"})
@server_options()
@optional_receiver_options
@click.option(
    "--send-test", is_flag=True, allow_from_autoenv=False, help="Send each receiver a test notice."
)
@click.option("--strict", is_flag=True, help="Exit with 1 for a warning too.")
@json_option
def command(
    settings: Settings, routes: Mapping[str, Route], send_test: bool, strict: bool, as_json: bool
) -> None:
    """Check Kafka, Redis, clocks and receivers, and print the command that mends each finding.

    It checks only what options and variables name, changes nothing, and exits with 1 for a fault.
    """
    start_logging(level=logging.ERROR)
    servers = {"folder", "state"} if settings.data else set(named_servers())
    if not (servers or routes):
        raise InputError("nothing to check: give --kafka, --redis, --data or a receiver")
    results = asyncio.run(_check(settings, servers, routes, send_test))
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
        _print(results, unchecked)
    if not ok:
        raise SystemExit(1)


async def _check(
    settings: Settings, servers: set[str], routes: Mapping[str, Route], send: bool
) -> _Results:
    checks: dict[str, Awaitable[list[Finding]]] = {
        **{it: check_topics(settings) for it in ("kafka", "folder") if it in servers},
        **{it: check_state(settings) for it in ("redis", "state") if it in servers},
        **{name: check_receiver(name, it.receiver, send=send) for name, it in routes.items()},
    }
    found = await asyncio.gather(*(_findings(*each) for each in checks.items()))
    results = dict(zip(checks, found, strict=True))
    if len(servers) == 2:
        try:
            results["offsets"] = await check_agreement(settings)
        except GridcreditError as error:
            if not any(it.is_fault for part in servers for it in results[part]):
                results["offsets"] = [Finding(str(error), "gridcredit rebuild --replace", True)]
    return results


async def _findings(part: str, check: Awaitable[list[Finding]]) -> list[Finding]:
    """A server that cannot be asked is a finding too, and the others are still checked."""
    try:
        return sorted(await check, key=lambda it: not it.is_fault)
    except GridcreditError as error:
        mend = {
            "kafka": "export GRIDCREDIT_KAFKA=HOST:PORT GRIDCREDIT_KAFKA_PASSWORD=PASSWORD",
            "redis": "export GRIDCREDIT_REDIS=URL GRIDCREDIT_REDIS_PASSWORD=PASSWORD",
        }.get(part, "gridcredit restore --data NEW_FOLDER BACKUP")
        return [Finding(str(error), mend, is_fault=True)]


def _level(finding: Finding) -> str:
    return "fault" if finding.is_fault else "warning"


def _print(results: _Results, unchecked: list[str]) -> None:
    for part, findings in results.items():
        if not findings:
            click.echo(f"{part}: ok")
        for each in findings:
            click.echo(f"{part}: {_level(each)}: {each.problem}\n    {each.mend}")
    for part in unchecked:
        click.echo(f"{part}: not set, so not checked")
