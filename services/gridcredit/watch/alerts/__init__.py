"""When an alert fires, eases and clears, and what it says."""
