"""What `import gridcredit` offers. The commands that need no server call the same code.

`arguments` turns what a caller passes into entries, `reading` sorts the valid from the rejected,
and `applying` puts them in a ledger. `replay` answers from it, by `explaining`, `checking`,
`stressing` and `frames`. Nothing here prints: what must be said is one of the `notices`.
"""
