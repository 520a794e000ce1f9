"""From totals to alerts and collateral calls. No I/O; the time is an argument."""
