name: c
kind: class_factors
objective: energy
shortage_budget: 0.05
factors: [0.7, 0.5, 0, 0]  # for classes 1 to 4
