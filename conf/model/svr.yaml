# Support vector regression with an RBF kernel, as in Energies 12, 1249 (2019).
name: svr
kind: svr
c: 1.0
epsilon: 0.03  # errors below this share of 1000 W/m², or of capacity, are free
gamma: 0.3     # over the number of features, which are standardised
max_samples: 20000  # more are thinned at random, since the time grows with their square
