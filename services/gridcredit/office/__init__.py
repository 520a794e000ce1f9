"""Every action of a person. `_table.py` lists them, and the desk and the commands follow it."""
