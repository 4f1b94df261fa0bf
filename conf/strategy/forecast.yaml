name: forecast
kind: forecast
objective: energy
shortage_budget: 0.05
raw: false  # true: the weather model's forecast, even beside model=ann or svr
