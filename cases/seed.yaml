# A seed grows freely into an undercooled melt, in 2D.
# For 3D, give shape and center a third entry. A seed in a corner saves the work that symmetry repeats.
material:
  diffusivity: 200
  capillary_length: 0.002
grid:
  shape: [400, 400]
initial:
  temperature: -0.5
  solid:
    - sphere: {center: [200.3, 199.6], radius: 6}
boundaries:
  x: {temperature: -0.5}
  y: {temperature: -0.5}
time:
  end: 20
