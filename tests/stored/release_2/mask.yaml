material: {diffusivity: 1, capillary_length: 0.1, anisotropy: 0.03}
grid: {shape: [12, 10]}
initial: {temperature: -0.4, solid: [{mask: seed.npy}]}
time: {end: 3, step: 0.1}
output: {series_interval: 1, fields_interval: 3, picture: false}
compute: {precision: double}
