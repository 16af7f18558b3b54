# A steady 3D dendrite at an undercooling of 0.05, in about five minutes on two cores. A quarter is computed.
# Solvability theory has the speed 0.004546: V·d0/D = 2.0664e-5, and a cell is 220 d0.
material: {diffusivity: 1, capillary_length: 0.00454545, anisotropy: 0.025}
grid: {shape: [360, 104, 104]}
initial:
  temperature: -0.05
  solid: [{needle: {tip: [329, 0, 0]}}]
boundaries: {x_max: open, y_max: open, z_max: open}
moving_frame: {tip_fraction: 0.914}
time: {end: 200000, step: adaptive}
output: {series_interval: 2000, fields_interval: 100000}
