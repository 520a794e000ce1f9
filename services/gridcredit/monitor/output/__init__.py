"""What a commit stores of the figures, and what it announces."""
