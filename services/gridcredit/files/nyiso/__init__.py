"""The files that NYISO's own systems take and give, read as events.

`layouts` lists the readers, and `given` is what each is handed. `mis` reads virtual bids, with
`buses` to say whose they are, and `passwords` takes the password out of an upload, which
`packed` finds in a compressed file.
`tcc_auctions` reads a TCC auction's results, and `tcc_titles` the lines above them.
"""
