"""The table of actions. A row gives an action its route, its commands and its permission."""

from functools import partial
from typing import Any

from gridcredit.errors import InputError
from gridcredit.office import _dead_letters, _notices, _open_calls, _retractions, _set_aside
from gridcredit.office._action import Action, Command, on_dossier
from gridcredit.office._requests import (
    Addition,
    Amendment,
    Approval,
    Dispute,
    Extension,
    Note,
    Order,
)
from gridcredit.office._rules import RuleChange, plan_rule_change
from gridcredit.office._suspensions import Suspension, plan_suspension
from gridcredit.office.calls import plan_dispute, plan_extension, plan_note
from gridcredit.office.collateral import plan_approval, plan_order
from gridcredit.office.customers import _edited_contacts, plan_customer, plan_particulars
from gridcredit.office.dossier import Dossier
from gridcredit.office.plan import Plan


def _order(action: str, usage: str, help: str) -> Command:
    return Command(f"collateral {action} CUSTOMER {usage} [--reason]", help, {"action": action})


def _plan_amendment(dossier: Dossier, request: Amendment, by: str) -> Plan:
    if request.removed_contacts or request.added_contacts:
        if request.contacts is not None:
            raise InputError("contacts: give them all, or those that are removed and added")
        contacts = _edited_contacts(dossier, request.removed_contacts, request.added_contacts)
        request = request.model_copy(update={"contacts": contacts})
    return plan_particulars(dossier, request, by)


ACTIONS: list[Action[Any]] = [
    Action(
        "add_customer",
        Addition,
        on_dossier(plan_customer),
        "Add a customer, under the name that its events carry. Another spelling of one is refused.",
        "/profile/add",
        [
            Command(
                "customer add CUSTOMER --legal-name [--contact=contacts] "
                "[--unsecured] [--collateral]"
            )
        ],
        begins=True,
    ),
    Action(
        "edit_customer",
        Amendment,
        on_dossier(_plan_amendment),
        "Change a customer's particulars. Any contacts take the place of all the old ones.",
        "/profile/edit",
        [
            Command(
                "customer edit CUSTOMER [--legal-name] [--contact=contacts] "
                "[--no-contacts] [--unsecured]"
            )
        ],
    ),
    Action(
        "order",
        Order,
        on_dossier(plan_order),
        "Move collateral, or ask a second analyst to. What is needed is refused with 409.",
        "/collateral",
        [
            _order(
                "wire",
                "AMOUNT --reference=instrument [--issuer]",
                "Record a wire of cash. It adds to the collateral, once.",
            ),
            _order(
                "post",
                "INSTRUMENT AMOUNT --kind [--expires] [--issuer]",
                "Record a new letter of credit or surety bond.",
            ),
            _order(
                "amend",
                "INSTRUMENT [--amount] [--expires] [--issuer]",
                "Change an instrument's terms. To undo a mistake, retract its event instead.",
            ),
            _order("renew", "INSTRUMENT EXPIRES", "Give an instrument a later last day."),
            _order(
                "substitute",
                "INSTRUMENT AMOUNT --replaces --kind [--expires] [--issuer]",
                "Put a new instrument in another's place, in one step.",
            ),
            _order(
                "return",
                "AMOUNT [--from=instrument]",
                "Return collateral that is needed neither today nor in the outlook.",
            ),
        ],
    ),
    Action(
        "approve",
        Approval,
        on_dossier(lambda dossier, it, by: plan_approval(dossier, it.request, by)),
        "Carry out another analyst's request, if it still fits. To decline it, retract it.",
        "/collateral/approve",
        [Command("collateral approve CUSTOMER REQUEST")],
    ),
    Action(
        "acknowledge",
        _open_calls.Acknowledgement,
        _open_calls.plan_acknowledgement,
        "Record that an analyst has taken note of an open call. It changes no figure.",
        "/calls/{call}/acknowledge",
        [Command("call acknowledge CALL", request=_open_calls.TypedAcknowledgement)],
        forbidden="only an analyst's token can acknowledge a call",
        answer="acknowledged",
    ),
    Action(
        "confirm_cure",
        _open_calls.Cure,
        _open_calls.plan_cure,
        "Vouch for the fall that has ended a shortfall, so that its call is cured at once.\n\n"
        "It is refused while the customer is short. The command takes a customer's name for CALL.",
        "/calls/{call}/confirm-cure",
        [Command("confirm-cure CALL", request=_open_calls.TypedCure)],
        answer="sent",
    ),
    Action(
        "send_notice",
        _notices.Mailing,
        _notices.plan_notice,
        "E-mail a call's notice to the customer's contacts, and record that.",
        "/calls/{call}/send-notice",
        [Command("call send CALL")],
        mails=True,
    ),
    Action(
        "note",
        Note,
        on_dossier(lambda dossier, it, by: plan_note(dossier, it.call, it.text, by)),
        "Add a note, which only staff see.",
        "/calls/{call}/note",
        [Command("call note CALL TEXT")],
    ),
    Action(
        "dispute",
        Dispute,
        on_dossier(
            lambda dossier, it, by: plan_dispute(dossier, it.call, it.amount, it.reason, by)
        ),
        "Record the amount that the customer disputes; 0 ends the dispute. All of it stays due.",
        "/calls/{call}/dispute",
        [Command("call dispute CALL AMOUNT")],
    ),
    Action(
        "extend",
        Extension,
        on_dossier(lambda dossier, it, by: plan_extension(dossier, it.call, it.due, it.reason, by)),
        "Give the customer until the end of a later day. An overdue call is then open again.",
        "/calls/{call}/extend",
        [Command("call extend CALL DUE")],
    ),
    Action(
        "suspend_bidding",
        Suspension,
        on_dossier(partial(plan_suspension, suspended=True)),
        "Have the gate reject a customer's batches in a market, unless each bid asks for less.",
        "/bidding/suspend",
        [Command("bidding suspend CUSTOMER [--market=markets] --reason")],
        answer="sent",
    ),
    Action(
        "restore_bidding",
        Suspension,
        on_dossier(partial(plan_suspension, suspended=False)),
        "End a suspension.",
        "/bidding/restore",
        [Command("bidding restore CUSTOMER [--market=markets] --reason")],
        answer="sent",
    ),
    Action(
        "release",
        _set_aside.Choice,
        _set_aside.plan_release,
        "Have held or late events counted, or send misaddressed ones to where they belong.",
        "/held/release",
        [
            Command(
                "held release IDS=messages",
                "Have events counted after all. An ID may also be that of a late dead letter.",
                request=_set_aside.TypedChoice,
            )
        ],
        answer="sent",
    ),
    Action(
        "dismiss",
        _set_aside.Choice,
        _set_aside.plan_dismissal,
        "Leave events uncounted, and take them off the list. Others with their ids still count.",
        "/held/dismiss",
        [Command("held dismiss IDS=messages", request=_set_aside.TypedChoice)],
        answer="sent",
    ),
    Action(
        "retract",
        _retractions.Retraction,
        _retractions.plan_retraction,
        "Make events count as never sent. It needs a reason, unless it is a preview.",
        "/retract",
        [],  # `retract` and `held retract` ask before they send: see `cli/retracting.py`.
        answer="retracted",
    ),
    Action(
        "set_rules",
        RuleChange,
        plan_rule_change,
        "Go back to the shipped rules alone. Every figure is priced again.",
        None,  # The rules hold the second approval, so no analyst's token may change them.
        [Command("rules reset [--reason]")],  # `rules set` reads files: see its command.
        begins=True,
    ),
    Action(
        "resend_letters",
        _dead_letters.LettersToResend,
        _dead_letters.plan_resending,
        "Send valid events again, to their own topic and key, and dismiss their letters.\n\n"
        "This mends a wrong topic, key or partition, or a late event once its day is open again.",
        None,
        [Command("dead-letters resend IDS")],
        uses_redis=False,
    ),
    Action(
        "dismiss_letters",
        _dead_letters.LettersToDismiss,
        _dead_letters.plan_letter_dismissal,
        "Leave messages uncounted, so that they no longer alert or fail `status --check`.\n\n"
        "Their letters stay on the topic.",
        None,
        [Command("dead-letters dismiss IDS")],
        uses_redis=False,
    ),
]


def action_named(name: str) -> Action[Any]:
    return next(action for action in ACTIONS if action.name == name)
