name: weighted_bce
gamma: 0
balanced: true
