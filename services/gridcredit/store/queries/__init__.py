"""What the commands and the desk ask of the state."""
