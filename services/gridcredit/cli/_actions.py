"""The commands of the table of actions. Their options come from each request's fields."""

from datetime import date
from decimal import Decimal
from email.utils import getaddresses
from typing import Any, Literal, get_args, get_origin

import click
from pydantic import ValidationError
from pydantic.fields import FieldInfo

from gridcredit.cli.changing import _NAME, DATE, DOLLARS, Checked, _by_option, _with_office, show
from gridcredit.cli.logs import start_logging
from gridcredit.cli.mail_options import mailroom_options
from gridcredit.cli.options import json_option
from gridcredit.cli.servers import server_options
from gridcredit.events.profiles import Contact
from gridcredit.office._action import Action, Command
from gridcredit.office._requests import Request
from gridcredit.office._table import ACTIONS
from gridcredit.office.mailing import Mailroom
from gridcredit.office.plan import Plan
from gridcredit.settings import Settings

_MOST_CONTACTS = 50
_HELP = {
    "--expires": "The last day on which it is good.",
    "--from": "Else from the stated collateral.",
    "--issuer": "The bank or the surety.",
    "--reason": "Why. It is kept.",
}
"""In place of a field's description, where it has none or one that is meant for the API."""


version_option = click.option(
    "--version",
    type=_NAME,
    metavar="VERSION",
    help="From `--preview --json`. Refuse if what that showed has changed.",
)
_key_option = click.option(
    "--key", type=_NAME, help="Your name for this change. A second try with it changes nothing."
)


def names_under(group: tuple[str, ...]) -> set[str]:
    """Return the word that follows a group's in each of its commands."""
    every = (command.words for action in ACTIONS for command in action.commands)
    return {words[len(group)] for words in every if words[:-1][: len(group)] == group}


def command_at(words: tuple[str, ...]) -> click.Command | None:
    for action in ACTIONS:
        for command in action.commands:
            if command.words == words:
                return _built(action, command)
    return None


def perform(
    action: Action[Any],
    request: Request,
    settings: Settings,
    mailroom: Mailroom | None = None,
    *,
    preview: bool,
) -> Plan:
    """Connect, and preview or make a change."""
    start_logging()
    return _with_office(
        settings,
        lambda office: action.perform(office, request, preview=preview),
        mailroom,
        create=action.creates_topics,
    )


def _built(action: Action[Any], command: Command) -> click.Command:
    model = command.request or action.request

    def run(
        *,
        settings: Settings,
        preview: bool,
        as_json: bool,
        mailroom: Mailroom | None = None,
        **given: Any,
    ) -> None:
        request = _request(model, given | dict(command.fixed))
        plan = perform(action, request, settings, mailroom, preview=preview)
        report = plan.effect(made=not preview)
        show(report, [plan.done] if plan.done and not preview else report.lines(), as_json)

    function = server_options(redis=action.uses_redis, begins=action.begins)(run)
    function = _by_option(version_option(json_option(function)))
    if action.uses_redis:
        function = _key_option(function)
    if "confirm" in model.model_fields:
        click.option("--confirm", is_flag=True, help="Go ahead in spite of a caution.")(function)
    click.option("--preview", is_flag=True, help="Only say what it would do.")(function)
    if action.mails:
        function = mailroom_options(function)
    parameters = [_parameter(term, model.model_fields) for term in _terms(command, model)]
    text = command.help or action.help
    return click.command(command.words[-1], params=parameters, help=text)(function)


def _request(model: type[Request], given: dict[str, Any]) -> Request:
    """What is not given is left out, so that its field has its default."""
    if given.pop("no_contacts", False):
        if given["contacts"]:
            raise click.UsageError("Give --contact or --no-contacts, not both.")
        given["contacts"] = ()
    try:
        return model.model_validate({name: it for name, it in given.items() if it is not None})
    except ValidationError as error:
        first = error.errors()[0]
        cause = first["msg"].removeprefix("Value error, ")
        raise click.UsageError(": ".join([*map(str, first["loc"]), cause])) from None


def _terms(command: Command, model: type[Request]) -> list[str]:
    """Return the arguments and options of a usage line, with the options that it implies."""
    terms = command.usage.split()[len(command.words) :]
    if any("--" in term for term in terms):
        return terms
    taken = {*Request.model_fields, "confirm", *command.fixed, *map(_field_name, terms)}
    for name, field in model.model_fields.items():
        if name not in taken:
            option = "--" + name.replace("_", "-")
            terms.append(option if field.is_required() else f"[{option}]")
    return terms


def _field_name(term: str) -> str:
    return term.strip("[-]").rpartition("=")[2].replace("-", "_").lower()


def _parameter(term: str, fields: dict[str, FieldInfo]) -> click.Parameter:
    if term == "[--no-contacts]":
        return click.Option(["--no-contacts"], is_flag=True, help="Remove them all.")
    name, written = _field_name(term), term.strip("[]").partition("=")[0]
    field = fields[name]
    kinds = _types_in(field.annotation)
    if not written.startswith("-"):
        if list in kinds:
            return click.Argument([name], nargs=-1, metavar=f"[{written}]...")
        return click.Argument([name], type=_type_of(field), metavar=written)
    text = _HELP.get(written, field.description or "")
    more: dict[str, Any] = {"required": not term.startswith("["), "help": text}
    if bool in kinds:
        more["is_flag"] = True
    elif Contact in kinds:
        text = "'Name <name@domain>; phone', or only the address. May be repeated."
        more |= {"multiple": True, "callback": _contacts, "help": text}
    elif list in kinds:
        more |= {"multiple": True, "type": _type_of(field), "help": f"May be repeated. {text}"}
        more["callback"] = lambda _context, _option, values: values or None
    else:
        more["type"] = _type_of(field)
    return click.Option([written, name], **more)


def _type_of(field: FieldInfo) -> click.ParamType:
    """Return what reads one value of a field."""
    kinds = _types_in(field.annotation)
    if Literal in kinds:
        return click.Choice([it for it in kinds if isinstance(it, str)], case_sensitive=False)
    for kind, reader in ((Decimal, DOLLARS), (date, DATE), (int, click.INT), (list, click.STRING)):
        if kind in kinds:
            return reader
    return Checked("text", field.rebuild_annotation())


def _types_in(annotation: Any) -> list[Any]:
    """Flatten an annotation: `list[int] | None` has `list` and `int` among its types."""
    inner = [kind for each in get_args(annotation) for kind in _types_in(each)]
    return [get_origin(annotation) or annotation, *inner]


def _contacts(_: object, __: object, texts: tuple[str, ...]) -> tuple[Contact, ...] | None:
    found = []
    for text in texts:
        written, _, phone = text.partition(";")
        try:
            [(name, email)] = getaddresses([written])
            found.append(Contact(email=email, name=name or None, phone=phone.strip() or None))
        except (ValidationError, ValueError):
            raise click.BadParameter(f"{text!r} is not written as Name <name@domain>") from None
    if len(found) > _MOST_CONTACTS:
        raise click.BadParameter(f"a customer can have up to {_MOST_CONTACTS}")
    return tuple(found) or None
