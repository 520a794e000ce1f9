"""Deliver alerts and collateral calls by signed webhook, Slack-format webhook and e-mail."""
