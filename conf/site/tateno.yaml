name: Tateno
latitude: 36.0567
longitude: 140.1250
altitude: 25
timezone: Asia/Tokyo
capacity_kw: 1
tilt: 15
azimuth: 180
price_area: tokyo
jma_station: つくば（館野）
simulated_climate: tateno
periods:
  train_start: 2019-04-01
  train_end: 2023-03-31
  test_start: 2023-04-01
  test_end: 2024-03-31
  optional: true  # the paper's; your own data may cover other years
