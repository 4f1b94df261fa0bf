# Giannitrapani et al. (2014), OB+WI: each hour's output on the last few measured days.
name: ob_wi
kind: window
objective: profit
shortage_budget: 0.05  # unused: the aim is profit
window_days: null  # null: the most profitable of windows in training. The paper found 20
windows: [5, 10, 15, 20, 25, 30, 40, 50, 60]
