# Giannitrapani et al. (2014), OB: each hour's output on all training days.
name: ob
kind: empirical
objective: profit
shortage_budget: 0.05  # unused: the aim is profit
normalised: false
by_forecast: false
