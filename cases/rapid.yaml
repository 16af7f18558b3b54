# Ni–5 wt% Nb at a printer's speed and gradient: fine cells that trap solute.
# Nobody knows this alloy's V_D and mobility well. These are D over 1 nm, and about pure nickel's.
material: {name: Ni-Nb, composition: 5 wt%, trapping_speed: 3 m/s, mobility: 0.45 m/s/K}
grid: {shape: [300, 280], spacing: 5 nm}
furnace:
  gradient: 20000 K/mm
  pulling_speed: 0.1 m/s
initial:
  undercooling: 31 K
  solid: [{scatter: {count: 6, radius: 60 nm, wall: x_min, orientation: 0}}]
boundaries: {y: periodic}
moving_frame: {tip_fraction: 0.85}
time: {end: 50 us, step: adaptive}
