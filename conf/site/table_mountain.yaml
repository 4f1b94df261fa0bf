name: Table Mountain
latitude: 40.12498
longitude: -105.2368
altitude: 1689
timezone: Etc/GMT+7  # UTC-7 all year: the benchmark keeps standard time
capacity_kw: 1
tilt: 15
azimuth: 180
benchmark_code: tbl
periods:
  train_start: 2017-01-01
  train_end: 2019-12-31
  test_start: 2020-01-01
  test_end: 2020-12-30
