# A steady 2D dendrite at a low undercooling, in long steps and in a melt without end.
# Solvability theory has the speed 0.007907: V·d0/D = 1.757e-4.
material: {diffusivity: 1, capillary_length: 0.022222, anisotropy: 0.03}
grid: {shape: [550, 160]}
initial:
  temperature: -0.25
  solid: [{needle: {tip: [515, 0]}}]
boundaries: {x_max: open, y_max: open}
moving_frame: {tip_fraction: 0.94}
time: {end: 150000, step: adaptive}
output: {series_interval: 1500}
