"""Markets settle bids against what was produced."""
