"""Checks the quantitative model against theory, and makes the tables and plots of docs/theory/validation.md."""

from checks import alloys, castings, databases, dendrites, fronts, maps, melt_pools, slow_growth, solutes, symmetries
from figures.workspace import command

PARTS = [
    *(fronts.round_fronts, fronts.shapes, fronts.diffusion, fronts.ripples, fronts.noise, fronts.kinetics),
    *(dendrites.speeds, dendrites.refinement, dendrites.pfhub, dendrites.walls, dendrites.portrait),
    *(symmetries.wulff_shapes, symmetries.sixfold_needles, symmetries.growth_directions),
    *(alloys.pulled_front, alloys.pulled_ripples, alloys.karma, alloys.steady_needle, alloys.gpu_pf),
    *(alloys.scheil, alloys.grains, alloys.published_cell),
    *(maps.process_map, maps.finer_map, maps.lasting_spacings, maps.planar_limit),
    *(solutes.back_diffusion, solutes.two_solutes, solutes.micress_examples),
    *(databases.calphad_lines, databases.homogenisation, databases.measured_eutectic),
    *(slow_growth.slow_needles, slow_growth.shipped_needles, slow_growth.orbit, slow_growth.weak_anisotropy),
    *(slow_growth.slow_seed, slow_growth.against_plain_steps, slow_growth.slow_front, slow_growth.slow_noise),
    *(castings.last_melt, castings.grain_counts, castings.columnar_to_equiaxed, castings.arm_spacings),
    *(melt_pools.trapping_planes, melt_pools.trapping_cells, melt_pools.oscillating_planes),
    *(melt_pools.thermal_files, melt_pools.shipped_pool),
]

if __name__ == "__main__":
    command(__doc__, "validation", {part.__name__: part for part in PARTS})
