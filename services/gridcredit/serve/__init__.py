"""The whole service in one process, on a folder or on Kafka and Redis.

`run` starts the parts and ends them together. `monitoring` is the monitor, in a thread of its own,
and `inbox` takes the files that are put in the folder.
"""
