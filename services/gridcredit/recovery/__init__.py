"""Check the stored state, copy it, make it again, and move a book."""
