"""NYISO's price files.

`sources` finds files; `layout`, `lookalikes` and `markets` tell what each holds; `batches` turns
them into rows, with a module for each step; `frame` makes those one frame. `archive` downloads.
"""
