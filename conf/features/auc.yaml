# Each stage keeps the basic features, and the candidates that reach the threshold.
name: auc
family: candidates
basic: [irradiance, cloud_total, day_sin, day_cos, hour_sin, hour_cos]
auc_threshold: 0.6
