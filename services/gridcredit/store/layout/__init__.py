"""What is stored: the keys, their values, and the writes of one commit. No I/O."""
