name: bce
gamma: 0
balanced: false
