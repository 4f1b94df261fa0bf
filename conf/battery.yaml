# The battery on offer. `pvbid battery` reads this file; change a key there with KEY=VALUE.
converter_efficiency: 0.95   # the share of rated power that reaches the grid
round_trip_efficiency: 0.85  # converter included
min_charge: 0.1
max_charge: 0.9
start_charge: 0.5  # restored every night

currency: USD
power_price: 300   # per kW
energy_price: 450  # per kWh
upkeep: 0          # yearly, as a share of the purchase
years: 10
interest: 0.04
price_growth: 0.02
per_dollar: {USD: 1, EUR: 0.9, JPY: 150}  # round rates, for a market in another currency

# The sizes that are tried, in geometric steps. No battery is always a choice too.
search:
  power: {low: 0.01, high: 0.5, steps: 40}  # share of the plant's capacity
  hours: {low: 0.5, high: 12, steps: 25}    # energy over power

# The rows and columns of the paper's tables, and the power at which its rule is compared.
paper:
  power: 0.1
  powers: [0.05, 0.1, 0.15]
  tolerances: [0, 0.02, 0.04, 0.06, 0.08, 0.1]
  max_penalty_factor: 2
