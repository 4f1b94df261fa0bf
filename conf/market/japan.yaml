# JEPX's spot market and EPRX's balancing market (三次調整力②). docs/japan.md says which rules are confirmed.
name: japan
kind: japan
mode: real  # paper: the assumptions of Cui et al. (2025), which replace every setting marked *
currency: JPY

# Time
hours: [9, 15]  # slots 19 to 30
interval_minutes: 30
spot_gate_hour: 10  # * null: one gate for both markets
gate_hour: 14       # the balancing market's
max_forecast_age_hours: 28
meter_delay_hours: 0

# Prices
area: null        # null: the site's price_area
price_year: null  # lay this calendar year's prices on the test year
known_prices: false  # * true: plan on tomorrow's real prices, to see what not knowing them costs
price_memory_days: 14
price_half_life_days: 2
imbalance_surplus: 0.8   # times the spot price, where no imbalance prices are ingested
imbalance_shortage: 1.2

# Balancing bids
block_hours: 3  # *
slot_blocks_from: "2025-03-14"  # from this day on, a block is one slot
min_bid_kw: 1000  # *
bid_step_kw: 1    # *
unit_site_kw: 10000    # a site of exactly 1 kW stands for each kW of a plant of this size
sell_unawarded: false  # true: output behind a bid that won nothing is settled as surplus

# Balancing shortages
tolerance: 0.1         # * a slot is short when output is below the bid by more than this share of it
shortage_penalty: 1.5  # * times the price, on each kW that a short slot lacks
monthly_limit: 3       # this many short slots in a calendar month suspend the plant
suspension_days: 30    # *
