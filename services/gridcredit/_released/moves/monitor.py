"""The old names of the monitor."""

MODULES = {
    "library.file_gate": "admission._file_gate",
    "monitor.backlog": "_released.monitor",
    "monitor.gatekeeper": "monitor.gate._decision_reader",
    "monitor.closings": "monitor.intake._closings",
    "monitor.register": "monitor.intake._set_aside",
    "monitor.dead_letters": "monitor.intake._dead_letters",
    "monitor.freshness": "monitor.intake._coverage",
    "monitor.journal": "monitor.intake._journal",
    "monitor.noted": "monitor.intake._to_review",
    "monitor.takeover": "monitor.jobs._takeover",
    "monitor.loading": "monitor.jobs._loading",
    "monitor.catch_up": "monitor.jobs._catch_up",
    "monitor.survey": "monitor.jobs._backlog_scan",
    "monitor.folder": "monitor.jobs._compaction",
    "monitor.upgrade": "monitor.jobs._upgrade",
    "monitor.announcer": "monitor.output._announcer",
    "monitor.outbox": "monitor.output._outbox",
    "monitor.statements": "monitor.output._statements",
    "monitor.lookout": "monitor.output._anomalies",
    "monitor.sharing": "monitor.output._sharing",
    "monitor.service": "monitor.process._service",
    "monitor.loop": "monitor.process._loop",
    "monitor.membership": "monitor.process._membership",
    "monitor.health": "monitor.process._health",
    "monitor.metrics": "monitor.process._metrics",
    "monitor.latency": "monitor.process._latency",
    "monitor.checkup": "monitor.process._checkup",
    "monitor.calendar": "monitor.process._calendar",
    "monitor.addresses": "admission._addresses",
}

NAMES = {
    "admission._addresses": {
        "check_key": "_released.monitor:check_key",
        "check_topic": "_released.monitor:check_topic",
    },
    "monitor.gate": {"Gate": "_released.monitor:Gate", "log": "monitor.gate._gate:log"},
    "monitor.gate._gate": {"Gate.backlog": "_released.monitor:backlog_of_gate"},
    "monitor.intake._closings": {"Closings.any": "_released.monitor:any_closing"},
    "monitor.intake._dead_letters": {"dead_letter": "_released.monitor:dead_letter"},
    "monitor.jobs._catch_up": {
        "CatchUp": "_released.monitor:CatchUp",
        "CatchUpJob.advance": "_released.monitor:advance_catch_up",
        "CatchUpJob.is_on": "_released.monitor:is_catching_up",
    },
    "monitor.jobs._upgrade": {"Upgrade": "_released.monitor:Upgrade"},
    "monitor.worker": {"Worker.dropped": "_released.monitor:partitions_dropped"},
    "monitor.gate._decision_reader": {"Gatekeeper": "DecisionReader"},
    "monitor.intake": {
        name: f"monitor.intake._intake:{name}"
        for name in ("Intake", "MarketMessage", "Offer", "read_market")
    },
    "monitor.intake._intake": {"Intake.register": "set_aside", "Intake.noted": "to_review"},
    "monitor.intake._journal": {"Shelf": "OwnerDay"},
    "monitor.intake._set_aside": {"Register": "SetAsideMessages"},
    "monitor.intake._to_review": {"Noted": "EventsToReview"},
    "monitor.jobs._backlog_scan": {"Survey": "BacklogScan"},
    "monitor.jobs._compaction": {
        "Folder": "FactCompactor",
        "FactCompactor.unfold_for": "reload_for",
        "FactCompactor.unfold_for_dates": "reload_for_dates",
    },
    "monitor.output._anomalies": {"Lookout": "AnomalyDetector"},
    "monitor.partition": {
        "Partition.folder": "compactor",
        "Partition.lookout": "anomalies",
        "Partition.archives_wanted": "_released.monitor:archives_wanted",
        "Partition.reopen": "_released.monitor:reopen",
    },
}
