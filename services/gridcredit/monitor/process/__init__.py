"""The monitor as a process: Faust, the consumer group, probes, metrics and timers."""
