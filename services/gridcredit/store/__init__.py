"""The state in Redis: each partition's facts, figures, offsets and outbox."""
