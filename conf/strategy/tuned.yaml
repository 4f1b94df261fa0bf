name: tuned
kind: tuned
objective: energy
shortage_budget: 0.05
safety_margin: 1.5  # standard errors under the budget
max_factor: 1.5
first_factors:
  - [1, 1, 0.5, 0]    # A
  - [1, 1, 0, 0]      # B
  - [0.7, 0.5, 0, 0]  # C
  - [1, 1, 1, 1]      # flat
