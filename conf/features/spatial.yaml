# Changes from slot to slot, and the cloud at the neighbouring grid points.
name: spatial
family: spatial
basic: [irradiance, cloud_total, day_sin, day_cos, hour_sin, hour_cos]
auc_threshold: null
