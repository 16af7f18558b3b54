# A dendrite with side branches in 3D, in a minute or two.
# The walls at the origin are mirrors, so an eighth is computed, and the picture shows the whole.
model:
  name: quantitative
  noise: 1e-4               # F, the thermal noise that starts the side branches
material:
  diffusivity: 1
  capillary_length: 0.068
  anisotropy: 0.0265
grid:
  shape: [224, 224, 224]
initial:
  temperature: -0.35
  solid:
    - sphere: {center: [0, 0, 0], radius: 2.5}
time:
  end: 1740
output:
  series_interval: 10
  fields_interval: 348
