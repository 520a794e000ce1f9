"""The credit desk: an HTTP API on the figures in Redis, and the page that shows them.

`app` puts it together and `server` serves it. `guard` and `access` decide who may ask what,
`routes` answer in the shapes of `models`, and `assets` is the page.
"""
