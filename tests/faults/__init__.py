"""The promises of docs/guarantees.md, held under simulated and real faults."""
