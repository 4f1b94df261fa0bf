name: flat
kind: flat
objective: energy
shortage_budget: 0.05
factor: null  # null: the best on the training period
max_factor: 1.5
