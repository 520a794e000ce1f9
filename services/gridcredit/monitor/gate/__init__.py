"""The gate of a partition: it judges batches of bids, and learns which decisions hold."""
