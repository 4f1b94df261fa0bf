name: forecast
kind: forecast
objective: energy
shortage_budget: 0.05
