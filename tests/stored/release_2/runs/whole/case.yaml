# While this file lies in a run's directory, it means that directory.
model:
  name: quantitative
  heat: coupled
  noise: 1.0e-20
material:
  name: Al-Cu
  composition: 3.0
  composition_unit: wt%
  melting_point: 933.6
  liquidus_slope: -2.6
  partition_coefficient: 0.14
  gibbs_thomson: 2.4e-07
  mobility: infinite
  diffusivity: 3.0e-09
  anisotropy: 0.01
  kinetic_anisotropy: 0.0
grid:
  shape: [20, 8]
  spacing: 5.0e-08
furnace:
  gradient: 700000.0
  pulling_speed: [[0.0, 0.001], [0.001, 0.00100000000000002]]
  cooling_rate: 0.0
initial:
  undercooling: 9.0
  solute: uniform
  random_seed: 0
  solid:
  - plane:
      position: 4.1e-07
      bump_height: 1.7e-08
      bump_period: 4.0e-07
      roughness: 0.0
  - sphere:
      center: [1.1e-07, 1.9e-07]
      radius: 3.7e-07
      orientation: 30.0
boundaries:
  y: periodic
moving_frame:
  tip_fraction: 0.5
time:
  end: 1.2e-05
  step: 5.0e-08
  scheme: split
output:
  series_interval: 2.0e-06
  fields_interval: 6.0e-06
  checkpoint_minutes: 10.0
  picture: false
compute:
  backend: auto
  precision: double
  threads: auto
