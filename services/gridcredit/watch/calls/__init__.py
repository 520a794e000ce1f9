"""When a collateral call is issued, amended and cured."""
