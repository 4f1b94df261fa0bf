# @package _global_
# Gneiting, Lerch and Schulz (2023): test/crps of irradiance, on every hour with the sun above 5°.
defaults:
  - override /data: benchmark
  - override /features: context
  - override /model: blend
  - override /strategy: newsvendor
  - override /market: imbalance

site:
  bidding_hours: [0, 24]
model:
  target: irradiance
evaluation:
  max_zenith: 85
