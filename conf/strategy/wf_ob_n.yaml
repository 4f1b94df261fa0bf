# Giannitrapani et al. (2014), WF+OB+N: as ob_n, among days forecast sunny or cloudy alike.
name: wf_ob_n
kind: empirical
objective: profit
shortage_budget: 0.05  # unused: the aim is profit
normalised: true
by_forecast: true
