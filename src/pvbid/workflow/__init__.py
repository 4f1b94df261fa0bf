"""The Bidder, and how it is fitted and backtested."""
