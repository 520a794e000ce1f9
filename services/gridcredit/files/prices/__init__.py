"""NYISO's price files.

`sources` finds files; `layout` and `markets` tell what each holds; `cells`, `stamps`, `clock`,
`amounts` and `hours` turn them into rows; `frame` makes those one frame. `archive` downloads files.
"""
