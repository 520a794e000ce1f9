"""Where released modules and names now live. `_moves.py` says how to read the tables."""
