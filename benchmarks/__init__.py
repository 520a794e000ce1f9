"""`make bench`. The figures, and how each is taken, are in docs/performance.md."""
