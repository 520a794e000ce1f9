"""Check the stored state, copy it, and make it again."""
