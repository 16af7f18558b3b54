# The base of a sweep: tip speed against undercooling, in a 2D channel.
# gpupf sweep undercooling.yaml --vary initial.temperature=-0.3,-0.4,-0.5 --vary initial.random_seed=1,2,3
# The far wall is insulated, so the frame feeds in melt at whatever initial.temperature is.
material:
  diffusivity: 200
  capillary_length: 0.002
grid:
  shape: [300, 64]
initial:
  temperature: -0.5
  solid:
    - plane: {position: 8, roughness: 0.3}
moving_frame:
  tip_fraction: 0.3
time:
  end: 40
