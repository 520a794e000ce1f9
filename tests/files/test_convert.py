"""`convert`, with files that do not say what they hold."""

from tests.support.nyiso import converted, run


def priced(price):
    return f"Time Stamp,Name,LBMP ($/MWHr)\n07/15/2024 16:00,N.Y.C.,{price}\n"


def markets(*arguments):
    events = converted(*arguments)
    return {it["market"]: it["lbmp"]["N.Y.C."] for it in events if it["type"] == "prices"}


def test_dam_and_rt_name_a_files_market(save):
    one, other = save(priced("30.25"), "a.csv"), save(priced("41.50"), "b.csv")
    assert "`gridcredit convert --dam`" in run("convert", one).stderr
    assert markets(one, "--dam") == {"DAM": "30.25"}
    assert markets("--dam", one, "--rt", other) == {"DAM": "30.25", "RT": "41.50"}
    assert markets(one.parent, "--dam", other, "--rt") == {"DAM": "41.50", "RT": "30.25"}


def test_they_overrule_nothing_that_is_known(save):
    for name, cause in {"rtlbmp.csv": "given with --dam", "hamlbmp.csv": "advisory"}.items():
        done = run("convert", "--dam", path := save(priced("30.25"), name))
        assert (done.exit_code, done.stdout, cause in done.stderr) == (1, "", True)
    assert "both --dam and --rt" in run("convert", "--dam", path, "--rt", path).stderr
    assert run("convert", "--dam").exit_code == 2


def test_allocations_need_no_type_and_settlements_are_not_taken_for_them(save):
    [event] = converted(save("type,customer,market,amount\n,ACME,virtual,100\n"))
    assert event["type"] == "credit_allocation"
    table = "customer,market,amount,scope,day\nACME,virtual,100,virtual,2025-01-21\n"
    assert converted(save(table))[0]["type"] == "settlement"
