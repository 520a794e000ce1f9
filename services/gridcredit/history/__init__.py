"""Price files, the tables of rates that they give, and how well those rates did.

`sources` finds files; `layout` and `markets` tell what each holds; `cells`, `stamps`, `clock`,
`amounts` and `hours` turn them into rows; `prices` makes those one frame. `rates`, `coverage`,
`events` and `backtest` read only that frame. `archive` downloads files.
"""
