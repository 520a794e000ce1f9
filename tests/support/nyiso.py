"""Made-up files in NYISO's layouts, and commands run on them."""

import json

from click.testing import CliRunner

from gridcredit.cli import main

PASSWORD = "Tr0ub4dor&3,x"
BUSES = """ptid,name,customer,zone,kind
900101,BIRCH_VL_J,Birch,N.Y.C.,virtual_load
900102,BIRCH_VS_A,Birch,A,virtual_supply
900103,BIRCH_LOAD,,,load
900201,CEDAR_VL_J,Cedar,J,virtual_load
"""
HOUR = "07/15/2025 16:00"
PERIOD = "Period ID,Period Name,Start Date,End Date,Period Duration (# of months)"
YEAR = "1,Summer 2025 - Winter 2025-2026,05/01/2025,04/30/2026,12"
POINTS = ("900001,RIVER_1,N.Y.C.,30000.5", "900002,LAKE_2,WEST,-2000", "61758,HUD VL,HUD VL,9000")


def upload(*rows, kind="LOAD_BID", count=None, between="\n"):
    count = len(rows) if count is None else count
    items = f"BID_TYPE={kind}&", "USERID=trader&", f"PASSWORD={PASSWORD}&", f"DATA_ROWS={count}&"
    return "\n".join([between.join(items), *rows, ""])


def response(*rows, kind="LOAD_BID", stamp="07/14/2025 04:30"):
    return "\n".join([f"TIME_STAMP={stamp}\nBID_TYPE={kind}\nDATA_ROWS={len(rows)}", *rows, ""])


def answered(status, scheduled="", pairs="30,180,20,240,,", number=7001, message=""):
    bus = f'"BIRCH_VL_J",900101,"{HOUR}"'
    return f'{bus},,,{pairs},"",,,,,{number},{scheduled},,,"{status}","{message}"'


def results(title, header, rows, *, number=4, version=1, posted="March 20, 2025", auction=None):
    auction = auction or f"Spring 2025\nCentralized TCC Auction\nRound {number} - One Year TCCs"
    return (
        f'{title}\n\n{auction}\nVersion #{version}\nCurrent Status - Approved\n"Posted: {posted}"\n'
        f"\n{PERIOD},{header}\n" + "\n".join(rows) + "\n\nReport Created:,04/01/2025 01:00:00\n"
    )


def nodal(points=POINTS, periods=(YEAR,), **titles):
    header = "PTID,PTID Name,Zone,Nodal Price ($/TCC-Period Duration)"
    rows = [f"{period},{point}" for period in periods for point in points]
    return results("Nodal Price", header, rows, **titles)


def awards(*prices, **titles):
    header = "POI,POI Name,POI Zone,POW,POW Name,POW Zone,Award Type,TCCs Awarded,MCP ($/TCC)"
    rows = [f"{YEAR},900002,LAKE_2,WEST,900001,RIVER_1,N.Y.C.,Bid,5,{price}" for price in prices]
    return results("Summary of Awards", header, rows, **titles)


def run(*arguments, **more):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False, **more)


def converted(*arguments):
    return [json.loads(line) for line in run("convert", *arguments).stdout.splitlines()]
