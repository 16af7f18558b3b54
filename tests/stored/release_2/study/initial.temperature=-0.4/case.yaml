# While this file lies in a run's directory, it means that directory.
model:
  name: quantitative
  heat: coupled
  noise: 0.0
material:
  diffusivity: 1.0
  capillary_length: 0.1
  anisotropy: 0.03
  kinetic_anisotropy: 0.0
grid:
  shape: [12, 10]
  spacing: 1.0
initial:
  temperature: -0.4
  random_seed: 0
  solid:
  - mask:
      file: start/mask_0_seed.npy
boundaries: {}
time:
  end: 3.0
  step: 0.1
  scheme: split
output:
  series_interval: 1.0
  fields_interval: 3.0
  checkpoint_minutes: 10.0
  picture: false
compute:
  backend: auto
  precision: double
  threads: auto
