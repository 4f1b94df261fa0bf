# Day-ahead and real-time settlement with a deviation penalty, as in Energies 12, 1249 (2019).
name: lmp
kind: lmp
gate_hour: 12
hours: [7, 18]
interval_minutes: 60
max_forecast_age_hours: 28
meter_delay_hours: 0
currency: USD
price_source: auto  # ingested, flat, or auto: ingested where the site has such prices
area: null          # the node; null: the site's price_area, or the only node ingested
price_year: null    # lay this year's ingested prices on the test period
day_ahead_price: 53.76  # the flat prices, per MWh: PJM's means of 2014
real_time_price: 52.72
tolerance: 0.05     # share of capacity
penalty_factor: 1   # times the real-time price
charge: whole       # beyond the band, charge the whole deviation or only its excess
negative_prices: absolute  # the penalty's price when real time is negative: absolute or zero
battery: null       # experiment=battery puts conf/battery.yaml here
