# A steady 3D dendrite at an undercooling of 0.05, in three minutes on one core. A quarter is computed.
# Solvability theory has the speed 0.004959: V·d0/D = 2.0664e-5, and a cell is 240 d0.
material: {diffusivity: 1, capillary_length: 0.00416667, anisotropy: 0.025}
grid: {shape: [332, 126, 126]}
initial:
  temperature: -0.05
  solid: [{needle: {tip: [301, 0, 0]}}]
boundaries: {x_max: open, y_max: open, z_max: open}
moving_frame: {tip_fraction: 0.908}
time: {end: 51000, step: adaptive}
output: {series_interval: 1500, fields_interval: 25500}
