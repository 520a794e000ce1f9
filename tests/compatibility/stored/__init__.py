"""A book as each release stored it: in Redis, in backups, and in a folder of `serve`."""
