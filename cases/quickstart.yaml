# A flat front in 2D breaks up into branches, in a few seconds.
material:
  diffusivity: 200          # D
  capillary_length: 0.002   # d0
grid:
  shape: [200, 150]         # cells along x and y
initial:
  temperature: -0.45         # U: 0 is the melting point, -1 one latent heat below it
  random_seed: 1
  solid:
    - plane: {position: 8, roughness: 0.3}
boundaries:
  x_max: {temperature: -0.45}
moving_frame:
  tip_fraction: 0.75
time:
  end: 25
