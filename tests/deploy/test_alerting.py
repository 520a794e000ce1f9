"""The alert rules, their routing, and their entries in the runbook."""

import re
from typing import get_args

import pytest

from gridcredit.events.outputs import AlertKind
from tests.support.deploy import DEPLOY, ROOT, load, rules, run

ALERTMANAGER = DEPLOY / "alertmanager/alertmanager.yml"


def test_the_rules_pass_their_unit_tests():
    run("promtool", "check", "config", "--syntax-only", DEPLOY / "prometheus/prometheus.yml")
    assert "SUCCESS" in run("promtool", "test", "rules", DEPLOY / "prometheus/rules.test.yml")


def test_each_rule_has_a_unit_test_that_fires_it():
    cases = load("prometheus/rules.test.yml")["tests"]
    checks = [check for case in cases for check in case["alert_rule_test"]]
    fired = {check["alertname"] for check in checks if "exp_alerts" in check}
    assert fired == {rule["alert"] for rule in rules()}


@pytest.mark.parametrize(
    ("name", "receiver"),
    [
        ("CustomerShort", "desk"),
        ("CustomerNearLimit", "desk"),
        ("PartitionUnowned", "on-call"),
        ("DeadLetters", "operations"),
    ],
)
def test_who_gets_an_alert(name, receiver):
    [labels] = [rule["labels"] for rule in rules() if rule["alert"] == name]
    pairs = [f"{label}={value}" for label, value in labels.items()]
    routed = run("amtool", "config", "routes", "test", f"--config.file={ALERTMANAGER}", *pairs)
    assert routed.strip() == receiver


def test_alertmanager_accepts_its_file_and_it_names_real_rules():
    assert "SUCCESS" in run("amtool", "check-config", ALERTMANAGER)
    named = set(re.findall(r'alertname="(\w+)"', ALERTMANAGER.read_text()))
    assert named and named <= {rule["alert"] for rule in rules()}


def test_the_runbook_has_an_entry_for_each_alert_kind_and_rule_and_no_other():
    text = (ROOT / "docs/runbook.md").read_text()
    entries = re.findall(r"^### (\w+)\n\n[^#\n]", text, re.MULTILINE)
    assert sorted(entries) == sorted([*get_args(AlertKind), *(rule["alert"] for rule in rules())])
    for rule in rules():
        assert rule["annotations"]["runbook"] == f"docs/runbook.md#{rule['alert'].lower()}"
