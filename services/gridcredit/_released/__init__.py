"""Thin adapters for released names that the product no longer uses. Nothing else imports them."""
