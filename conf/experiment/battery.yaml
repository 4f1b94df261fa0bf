# @package _global_
# Energies 12, 1249 (2019): a 30 MW plant bids a point forecast, and the report sizes a battery.
defaults:
  - /battery@market.battery
  - override /features: all
  - override /model: ann
  - override /strategy: forecast
  - override /market: lmp

strategy:
  objective: profit
site:
  capacity_kw: 30000
  inverter_limit_kw: null
plant:
  curve: linear
  actual: irradiance
