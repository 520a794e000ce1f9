"""The one reader of a partition's logs of events, and of their index."""
