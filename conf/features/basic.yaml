# Irradiance, total cloud, season and hour.
name: basic
family: basic
basic: [irradiance, cloud_total, day_sin, day_cos, hour_sin, hour_cos]
auc_threshold: null
