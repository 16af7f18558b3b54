// Nucleation sites, as the loops find them. gpupf/contract/global_update.py describes their rows of the table.
#pragma once
#include "grid.h"

struct Site {
    const real* rows;
    int sites;

    MEMBER Site(const Grid& grid, const real* table, int number) : rows(table + grid.sites_at + number), sites(grid.sites) {}

    MEMBER real operator[](int row) const { return rows[offset(row) * sites]; }

    // Its cell's index in this grid, which may be a rank's part. It may lie outside.
    MEMBER int index(const Grid& grid, long long shifts, int axis) const {
        return int((*this)[SITE_CELL + axis]) - grid.origin[axis] - (axis == grid.x_axis ? int(shifts) : 0);
    }

    MEMBER Cell cell(const Grid& grid, long long shifts) const {
        return {{index(grid, shifts, 0), index(grid, shifts, 1), index(grid, shifts, 2)}};
    }
};

// The number of the first site at this x of the grid or beyond it. Sites are sorted by x.
INLINE int first_site_from(const Grid& grid, const real* table, long long shifts, int x) {
    int low = 0, high = grid.sites;
    while (low < high) {
        const int middle = (low + high) / 2;
        if (Site(grid, table, middle).index(grid, shifts, grid.x_axis) < x) low = middle + 1;
        else high = middle;
    }
    return low;
}

// Where a site's radius and the time of its firing lie in the table.
INLINE offset radius_at(const Grid& grid, int number) { return grid.state_at + HEAT_STATES + number; }
INLINE offset firing_time_at(const Grid& grid, int number) { return radius_at(grid, number) + grid.sites; }

// Calls visit(centre) with the site's cell, and with its images across periodic walls.
template <class Visit>
INLINE void for_each_image(const Grid& grid, Cell cell, Visit visit) {
    const int *wraps = grid.whole_periodic, *period = grid.whole_cells;
    NO_UNROLL for (int i = -wraps[0]; i <= wraps[0]; ++i)
        NO_UNROLL for (int j = -wraps[1]; j <= wraps[1]; ++j)
            NO_UNROLL for (int k = -wraps[2]; k <= wraps[2]; ++k)
                visit(Cell{{cell.index[0] + i * period[0], cell.index[1] + j * period[1], cell.index[2] + k * period[2]}});
}
