name: Sendai
latitude: 38.2617
longitude: 140.8967
altitude: 39
timezone: Asia/Tokyo
capacity_kw: 1
tilt: 15
azimuth: 180
price_area: tohoku
jma_station: 仙台
simulated_climate: sendai
periods:
  train_start: 2019-04-01
  train_end: 2023-03-31
  test_start: 2023-04-01
  test_end: 2024-03-31
  optional: true  # the paper's; your own data may cover other years
