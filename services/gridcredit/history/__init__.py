"""Price files, and the tables of rates that they give.

`sources` finds files, `layout` tells what each holds, `hourly` and `clock` turn them into rows,
and `prices` makes those one frame. `rates` and `coverage` read only that frame.
"""
