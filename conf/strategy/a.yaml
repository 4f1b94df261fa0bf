name: a
kind: class_factors
objective: energy
shortage_budget: 0.05
factors: [1, 1, 0.5, 0]  # for classes 1 to 4
