# @package strategy
# What strategy=budget is on market=japan: a plan that keeps clear of the monthly limit.
kind: monthly_budget
objective: profit
month_risk: 0.05       # the chance of reaching market.monthly_limit that one month may spend
suspension_cost: 3000  # yen per kW of capacity: no risk of a suspension is taken for less
pace_days: 14          # the days whose weather stands for the rest of the month; 0: no pacing
shortage_budget: 0.05  # no balancing bid is made with a larger chance of a shortage

# The plain budget's settings, which do not apply.
correction_days: null
max_correction: null
