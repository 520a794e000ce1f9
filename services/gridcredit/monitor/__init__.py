"""The stream processor: Kafka in, one atomic write to Redis a batch, the outbox out."""
