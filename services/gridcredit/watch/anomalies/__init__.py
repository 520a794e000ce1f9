"""Events that are well formed but cannot be true, or look like a mistake."""
