"""The routes. A customer is named in the query, since a name may be `..` or hold a slash."""
