"""The one way into a ledger, for the monitor, the gate, previews and files alike."""
