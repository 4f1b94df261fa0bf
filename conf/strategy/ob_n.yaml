# Giannitrapani et al. (2014), OB+N: as ob, in shares of clear-sky output.
name: ob_n
kind: empirical
objective: profit
shortage_budget: 0.05  # unused: the aim is profit
normalised: true
by_forecast: false
