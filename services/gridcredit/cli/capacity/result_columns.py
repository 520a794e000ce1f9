"""What each command's answer holds: its tables, the main one first, and their columns."""

SUMMARY = "summary"
"""Stands for the figures that are in no table."""

_LSE = {"lse": "the LSE"}
_REQUIREMENT = {
    "peak_mw": "the peak forecast that applies",
    "icap_mw": "the minimum ICAP requirement",
    "translation_factor": "1 − UCAP / ICAP of the resources",
    "ucap_mw": "the minimum UCAP requirement",
}
_SHARE = _LSE | {"location": "the location; its figures include the Localities in it"}
_SHARE_MW = {"share_mw": "the LSE's part of the minimum UCAP requirement"}
_OBLIGATION = {"obligation_mw": "its part of what the spot auction set, if that is given"}
_PHASE = {"phase": "1 for New York City, 2 for the rest", "location": "the market"}

RESULTS: dict[str, dict[str, dict[str, str]]] = {
    "scr": {
        "resources": {
            "name": "the resource, or the aggregation",
            "hours": "the called hours that count",
            "performance_factor": "the part of its pledge that it achieved",
            "ucap_mw": "the UCAP that it qualifies for",
            "offered_mw": "that UCAP in whole blocks, which it may sell",
            "ice_mw": "the Installed Capacity Equivalent, which it must deliver when called",
        }
    },
    "control-area": {
        SUMMARY: {
            "npc_mw": "the Net Projected Capacity",
            "acaf": "the average Capacity Adjustment Factor, by which it is derated",
            "ucap_mw": "the UCAP that it qualifies for",
            "ice_mw": "with --sold, the Installed Capacity Equivalent of that UCAP",
        }
    },
    "wind": {
        SUMMARY: {
            "days": "the days of peak hours in its history",
            "production_factor": "output as a part of nameplate in those hours",
            "ucap_mw": "the UCAP that it qualifies for",
        }
    },
    "udr": {
        SUMMARY: {
            "icap_mw": "the sources' DMNC",
            "eford": "their weighted forced outage rate",
            "ucap_mw": "the UCAP that reaches the Locality",
        }
    },
    "peak-hour": {SUMMARY: {"hour": "the peak hour's beginning", "load_mw": "its load"}},
    "forecast": {
        "districts": {"district": "the district", "peak_mw": "its load after growth"},
        SUMMARY: {"peak_mw": "the NYCA Peak Load Forecast"},
    },
    "nyca": {SUMMARY: _REQUIREMENT},
    "locational": {SUMMARY: _REQUIREMENT},
    "exchange": {
        "factors": {
            "locality": "the Locality",
            "area": "the control area that it exports to",
            "factor": "the Locality Exchange Factor",
            "export_mw": "the exports that count",
            "exchange_mw": "those exports times the factor",
        },
        "localities": {"locality": "the Locality", "exchange_mw": "its --exchange-mw"},
    },
    "elections": {
        "months": {
            "month": "a month that an election governs",
            "line": "the line",
            "without_mw": "the MW that the month's requirement is set without",
            "as_ucap_mw": "the MW that count as UCAP",
        }
    },
    "least-cost": {
        "requirements": {
            "location": "the location",
            "requirement": "its ICAP requirement, as a part of its peak",
            "icap_mw": "the same in MW",
            "cost": "dollars a year, without the Localities in it",
        },
        SUMMARY: {"lole": "the days a year of lost load", "cost": "dollars a year in all"},
    },
    "triggering": {
        "months": {
            "month": "the month",
            "notice_due": "the last day to give notice for it",
            "participates": "whether the resource is in the market",
            "case": "the set of parameters that is in force",
        }
    },
    "shares": {
        "shares": _SHARE | {"load_mw": "its load there, after shifts"} | _SHARE_MW | _OBLIGATION
    },
    "shifts": {
        "payments": {
            "shift": "the shift",
            "notified": "the day of this report of it",
            "first_month": "the first month that is paid for",
            "reflected_month": "the first month whose shares reflect the report",
            **_LSE,
            "amount": "the dollars that it pays, or receives if negative",
        },
        "totals": _LSE | {"amount": "its dollars for all the reports"},
    },
    "prorate": {SUMMARY: {"days": "the days paid for", "amount": "what the gaining LSE pays"}},
    "deficiencies": {
        "deficiencies": {
            **_SHARE,
            **_SHARE_MW,
            "certified_mw": "the UCAP that it has certified there",
            "deficiency_mw": "what that leaves of its share",
            "to_buy_mw": "the same, less what it must buy in the Localities within",
            **_OBLIGATION,
            "obligation_to_buy_mw": "as to_buy_mw, but to meet the whole obligation",
        }
    },
    "purchases": {
        "purchases": {
            **_LSE,
            "month": "the month bought",
            "auction": "the auction",
            "amount": "the dollars that it owes",
        }
    },
    "deadlines": {"deadlines": {"what": "what is due", "when": "the day, or New York's time"}},
    "external-rights": {
        "awards": {
            "request": "the request, in order of priority",
            "area": "the control area",
            "requested_mw": "the ICAP asked for",
            "awarded_mw": "the ICAP awarded",
            "outcome": "accepted, in part, or why it is rejected",
        }
    },
    "deficiency-auction": {
        "amounts": {
            **_PHASE,
            "party": "who pays or is paid",
            "kind": "purchase, sale, deficiency charge or rebate",
            "ucap_mw": "the UCAP, or for a rebate the LSE's share",
            "price": "in $/kW-month",
            "amount": "the dollars that it pays, or receives if negative",
        },
        "prices": _PHASE | {"price": "the clearing price, in $/kW-month"},
    },
    "supplier-shortage": {
        "shortages": {
            "supplier": "the supplier",
            "month": "the month",
            "location": "the location",
            "shortage_mw": "the UCAP that it sold and cannot supply",
            "remedy": "deficiency charge, auction purchase, to procure, or none",
            "price": "in $/kW-month, if it is known",
            "amount": "the dollars that it owes, if they are known",
        }
    },
    "late-sanction": {
        SUMMARY: {
            "days_late": "the days after --due",
            "notice_day": "when the ISO must say that it is late",
            "amount": "the most dollars that may be imposed",
        }
    },
    "bidding-sanction": {
        "days": {"day": "the day", "amount": "the most dollars for it"},
        SUMMARY: {"amount": "the most dollars for all the days"},
    },
    "external-sanction": {SUMMARY: {"amount": "the dollars owed for the month"}},
}
