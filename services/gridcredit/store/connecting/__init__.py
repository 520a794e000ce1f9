"""Reach Redis: one server, a primary under sentinels, or a cluster."""
