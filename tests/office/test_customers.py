"""Adding, changing and finding customers."""

from click.testing import CliRunner

from gridcredit.cli.commands.collateral import command
from tests.support.desk import got

NEW = {"customer": "Énergie", "legal_name": "Société Ørsted Ltée", "unsecured": "500"}
CONTACTS = [{"email": "pay@energie.example", "name": "Treasury", "phone": None}]


async def test_a_customer_is_added_found_without_its_accents_and_retracted(rig, ann):
    made = await ann.post("profile/add", **NEW, collateral="70", contacts=CONTACTS)
    assert "a customer already" in await ann.post("profile/add", 409, **NEW)
    assert "another spelling" in await ann.post("profile/add", 409, **NEW | {"customer": "ENERGIE"})
    assert "may be the customer" in await ann.post("profile/add", 409, **NEW | {"customer": "SOL"})
    await rig.settle()
    assert (await got(ann.api, "profile", customer="Énergie"))["contacts"] == CONTACTS
    for text, found in (("energ", 1), ("ÉNERG", 1), ("societe orsted", 1), ("other", 0)):
        assert (await got(ann.api, "customers", search=text))["matching"] == found
    assert (await got(ann.api, "customer", customer="Énergie"))["credit_support"] == "570.00"
    assert {each["by"] for each in rig.sent("customers")} == {"ann"}
    await ann.retract(made)
    await rig.play()
    assert (await rig.report())["customers"] == {}


async def test_new_unsecured_credit_leaves_the_collateral_as_returns_left_it(rig, ann):
    await ann.post("profile/add", **NEW, collateral="70", contacts=CONTACTS)
    await rig.settle()
    await ann.order("return", customer="Énergie", amount="30")
    await ann.post("profile/edit", customer="Énergie", unsecured="900")
    await rig.play()
    figures = (await rig.report())["customers"]["Énergie"]
    assert (figures["unsecured"], figures["collateral"]) == ("900.00", "40.00")
    assert (await got(ann.api, "profile", customer="Énergie"))["contacts"] == CONTACTS


async def test_a_contact_is_one_plain_address(ann):
    for email in ("a@b.example, c@d.example", "a@b.example\r\nBcc: c@d.example", "nobody"):
        assert "email" in await ann.post("profile/add", 422, **NEW, contacts=[{"email": email}])


def test_an_amount_with_commas_is_refused_with_the_way_to_write_it():
    done = CliRunner().invoke(command, ["wire", "ACME", "60,000", "--reference", "FW-1"])
    assert done.exit_code == 2 and "write it as 60000.50, with no commas" in done.output
