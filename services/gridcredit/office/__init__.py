"""An analyst's changes to customers, collateral and calls. The desk and the commands share it."""
