"""Files that come in by HTTP, from the page or through the inbox.

`reading` makes messages of one, `preview` says what they would change, and `taking` sends them.
`receipts` remembers each file, so that the same one twice changes nothing.
"""
