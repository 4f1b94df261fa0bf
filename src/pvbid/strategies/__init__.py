"""Strategies turn an outlook into bids."""
