"""A streaming monitor of NYISO credit requirements."""
