"""The old names of an analyst's actions."""

_ROUTES = "_released.action_routes"
_COMMANDS = "_released.action_commands"
_LOG = {"log": "desk._actions:log"}


def _in(module: str, names: str) -> dict[str, str]:
    return {name: f"{module}:{name}" for name in names.split()}


def _commands(group: str, names: str) -> dict[str, str]:
    return {name: f"{_COMMANDS}:{group}_{name}" for name in names.split()}


MODULES = {
    "cli.commands.confirm_cure": "_released.confirm_cure",
    "cli.signing": _COMMANDS,
    "desk.changing": _ROUTES,
    "desk.signing": _ROUTES,
    "office.clerk": "_released.clerk",
    "recovery.dead_letters": "office._dead_letters",
    "store.actions": "_released.sending",
}

NAMES = {
    _ROUTES: {"Preview": "desk._actions:Preview", **_LOG},
    "_released.sending": {
        **_in("office._sending", "messages_at released"),
        **_in("office._set_aside", "can_release entry_json"),
        **_in("office._open_calls", "cure_confirmation"),
        **_in("office._retractions", "retractions"),
    },
    "cli.changing": _in(_COMMANDS, "with_clerk Change change_options"),
    "cli.retracting": _in(_COMMANDS, "planned offer send"),
    "cli.commands.bidding": _commands("bidding", "suspend restore"),
    "cli.commands.call": _commands("call", "send note dispute extend"),
    "cli.commands.collateral": {
        **_commands("collateral", "wire post amend renew substitute approve"),
        "give_back": f"{_COMMANDS}:collateral_return",
    },
    "cli.commands.customer": _commands("customer", "add edit"),
    "cli.commands.dead_letters": _commands("dead_letters", "resend dismiss"),
    "cli.commands.held": _commands("held", "release dismiss"),
    "desk.routes.bids": {
        **_in("office._suspensions", "Suspension"),
        **_in(_ROUTES, "suspend_bidding restore_bidding"),
        **_LOG,
    },
    "desk.routes.call_files": {
        **_in("office._requests", "Note Dispute Extension"),
        **_in("office._notices", "Mailing"),
        **_in(_ROUTES, "send_notice note dispute extend"),
    },
    "desk.routes.calls": {
        **_in("office._open_calls", "Acknowledgement"),
        **_in(_ROUTES, "acknowledge confirm_cure"),
        **_LOG,
    },
    "desk.routes.collateral": {
        **_in("office._requests", "Order Approval"),
        **_in(_ROUTES, "order approve"),
    },
    "desk.routes.mistakes": {
        **_in("office._set_aside", "Choice"),
        **_in("office._retractions", "Retraction"),
        **_in(_ROUTES, "release dismiss retract"),
        **_LOG,
    },
    "desk.routes.profiles": {
        **_in("office._requests", "Addition Amendment"),
        **_in(_ROUTES, "add_customer edit_customer"),
    },
    "desk.uploads.preview": {"Effect": "UploadImpact"},
    "events.batches": _in("_released.suspension_ids", "SUSPENSION_ID bears_on_a_suspension"),
    "office._dead_letters": _in(
        "_released.sending", "dismiss_letters resend_letters release_letters"
    ),
    "office._requests": {
        "Authored.author": f"{_ROUTES}:author",
        "Signed.signature": f"{_ROUTES}:signature",
    },
    "office.mailing": _in("_released.clerk", "Sending"),
    "office.plan": {"Effect": "ChangeReport"},
    "office.register": {"Register": "CollateralLedger"},
    "store.submitting": {
        **_in("office._batches", "BatchRefused batch_of submit"),
        **_in("office._suspensions", "suspensions_in suspension_events"),
    },
}
