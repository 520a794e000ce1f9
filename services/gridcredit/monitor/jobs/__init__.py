"""Long work that a monitor does in slices, between its batches."""
