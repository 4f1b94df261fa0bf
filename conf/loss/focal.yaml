name: focal
gamma: 2
balanced: false
