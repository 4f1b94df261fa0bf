# @package _global_
# Cui et al. (2026): the three networks on the whole training period, bidding by strategy C.
defaults:
  - override /features: auc
  - override /loss: focal
  - override /model: hierarchical
  - override /strategy: c
  - override /market: imbalance
