"""A streaming monitor of NYISO credit requirements."""

from gridcredit._moves import keep_old_paths as _keep_old_paths

_keep_old_paths()
