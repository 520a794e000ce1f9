"""The whole service in one process, playing a synthetic market.

`script` says what happens, and `support` makes a customer go short in it. `run` starts a monitor
on what `servers` opens, `player` plays any script to it, and `screen` or `lines` shows the figures.
`hosting` serves the desk meanwhile, and `clock` gives them all the market's time. `samples` writes
the files of the tutorial.
"""
