# One layer of sigmoid units, fitted by Levenberg-Marquardt, as in Energies 12, 1249 (2019).
name: ann
kind: ann
hidden_units: 20
epochs: 100       # at most this many steps
patience: 6       # stop after this many steps that do not help on the watched days
watch_every: 6    # one training day in so many is watched instead of fitted
damping: 1.0      # at the first step
damping_factor: 10
