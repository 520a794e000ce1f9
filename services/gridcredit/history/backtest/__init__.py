"""How well each month's rates, made from earlier hours only, covered that month's spreads.

`run` scores them into a `Result`. `findings` says what stands out, and `as_json`, `as_text` and
`page` present it all.
"""
