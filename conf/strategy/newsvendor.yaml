# The bid with the highest expected profit, given the model's quantiles.
name: newsvendor
kind: newsvendor
objective: profit
shortage_budget: 0.05  # unused: the aim is profit
