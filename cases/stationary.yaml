# Stationary solidification in 1D: the paper's Fig. 5.
# The melt is at U = -2, so the front settles at U = -1 and the exact speed M/d0 = 100.
model:
  width: 0.4
material:
  diffusivity: 2000         # the diffusion length 2D/v is a fifth of the box
  capillary_length: 0.01
grid:
  shape: [200]
initial:
  temperature: -2
  solid:
    - plane: {position: 24}
boundaries:
  x_max: {temperature: -2}
moving_frame:
  tip_fraction: 0.12
time:
  end: 20
