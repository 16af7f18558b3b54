# A steady dendrite of succinonitrile, 1.1 K below its melting point, as it grew in orbit. About ten minutes on two cores.
# The walls y_min and z_min are mirrors, so a quarter is computed. Solvability theory has 120 µm/s.
material: {name: succinonitrile}
grid: {shape: [490, 124, 124], spacing: 2.08 um}
initial:
  undercooling: 1.1 K
  solid: [{needle: {tip: [0.955 mm, 0, 0]}}]
boundaries: {x_max: open, y_max: open, z_max: open}
moving_frame: {tip_fraction: 0.937}
time: {end: 16 s, step: adaptive}
output: {series_interval: 0.2 s, fields_interval: 8 s}
