//! The recognition of grids, and the update of their levels.

use super::fields::{Fields, Pattern};
use super::level::GridLevel;
use super::matrix;
use super::runs::Runs;
use super::transfer::{Form, GridCoarsening};
use super::units::Units;
use crate::executor::Team;
use crate::iteration::multigrid;
use crate::layout::{Layout, Sharing};
use crate::operator::{Grid, Operator};
use crate::problem::Csr;
use crate::scatter::scatter;
use crate::simd::SimdLevel;

fn grid(extents: [usize; 3], is_periodic: [bool; 3], has_corners: bool) -> Grid {
    Grid {
        extents,
        is_periodic,
        has_corners,
        is_strong: [false; 3],
        is_layered: false,
        repeats: false,
    }
}

/// With random couplings, and another entry if one is given.
fn operator(grid: &Grid, stray: Option<(usize, usize)>) -> Operator {
    let value = |row, column| if column == row { 30.0 } else { -1.0 - scatter(row, column) / 8.0 };
    with_values(grid, stray, value)
}

fn with_values(
    grid: &Grid,
    stray: Option<(usize, usize)>,
    value: impl Fn(usize, usize) -> f64,
) -> Operator {
    let n = grid.extents.iter().product();
    let mut matrix = Csr::with_capacity(n, 27 * n);
    for row in 0..n {
        let is_entry = |&column: &usize| {
            grid.offset(grid.point(row), grid.point(column)).is_some()
                || stray == Some((row, column))
        };
        matrix.push_row((0..n).filter(is_entry).map(|column| (column, value(row, column))));
    }
    Operator::new(Layout::new(&Team::alone(), &matrix, Sharing::Shared).unwrap(), SimdLevel::best())
}

fn finest_level(grid: &Grid, operator: &Operator) -> Option<GridLevel> {
    let (team, cells) = (&Team::alone(), super::GridHierarchy::cells(grid));
    let pattern = if grid.has_corners { Pattern::Box } else { Pattern::Star };
    let mut level = GridLevel::new(
        team,
        operator.level,
        Fields::new(cells, pattern, grid.repeats),
        grid.is_strong,
    );
    let units = Units::of(team, operator);
    matrix::convert(team, (operator, grid, units), (&Runs::new(level.fields()), &mut level))
        .ok()?;
    Some(level)
}

#[test]
fn extents_corners_and_periodic_axes_are_recognised() {
    for extents in [[12, 13, 1], [13, 12, 1], [4, 50, 1], [40, 5, 1], [6, 6, 6], [5, 8, 7]] {
        for periodic in 0..if extents[2] == 1 { 4 } else { 8 } {
            for has_corners in [false, true] {
                let grid = grid(extents, [0, 1, 2].map(|k| periodic >> k & 1 == 1), has_corners);
                assert_eq!(Grid::detect(&operator(&grid, None).layout), Some(grid));
            }
        }
    }
}

#[test]
fn one_entry_off_the_grid_is_found_when_the_matrix_is_copied() {
    let grid = grid([40, 30, 1], [false; 3], false);
    assert!(finest_level(&grid, &operator(&grid, None)).is_some());
    for stray in [(700, 20), (700, 741), (3, 5)] {
        assert!(finest_level(&grid, &operator(&grid, Some(stray))).is_none(), "{stray:?}");
    }
}

#[test]
fn rows_that_repeat_are_stored_once_unless_a_single_one_differs() {
    for extents in [[70, 64, 1], [20, 97, 1], [9, 6, 60]] {
        let grid = Grid { repeats: true, ..grid(extents, [false; 3], false) };
        let n: usize = extents.iter().product();
        let layer = n / extents[grid.dimension() - 1];
        let differing_in = |odd_row| {
            with_values(&grid, None, |row, column| {
                let value = if column == row { 30.0 } else { -1.0 - scatter(row % layer, 0) };
                if row == odd_row { 2.0 * value } else { value }
            })
        };
        assert_eq!(Grid::detect(&differing_in(n).layout), Some(grid));
        for odd_row in [n, 0, n - 1] {
            let level = finest_level(&grid, &differing_in(odd_row)).unwrap();
            assert!(2 * level.fields().matrix.count() < level.cells().count(), "{extents:?}");
        }
        for odd_row in [2 * layer, n / 2, n - 5 * layer] {
            assert!(
                finest_level(&grid, &differing_in(odd_row)).is_none(),
                "{extents:?}, {odd_row}"
            );
        }
    }
}

#[test]
fn updating_the_stale_tiles_gives_the_bits_of_recomputing_all() {
    let team = &Team::alone();
    let grids = [grid([150, 24, 1], [false; 3], true), grid([9, 18, 22], [false; 3], false)];
    for grid in grids {
        let mut finest = finest_level(&grid, &operator(&grid, None)).unwrap();
        let coarsening = &mut GridCoarsening { form: Form::advective(1.0), is_strong: [false; 3] };
        let mut below = multigrid::build(team, coarsening, &mut finest).unwrap().unwrap();
        let (cells, mask) = (*finest.cells(), finest.fields().mask);
        let place = |row| cells.locate(0, grid.point(row).map(|it| it as isize));
        (0..cells.points()).for_each(|row| finest.arena.0[mask + place(row)] = 1.0);
        multigrid::update(team, &mut finest, &mut below);
        for draw in 0..20 {
            let place = place((scatter(draw, 0) * cells.points() as f64) as usize);
            finest.arena.0[mask + place] = 0.0;
            finest.tables.changes.add_from(place % cells.spacing(), 1);
            let [stale, all] = [false, true].map(|takes_all| {
                if takes_all {
                    finest.tables.changes.add_all();
                }
                multigrid::update(team, &mut finest, &mut below);
                below.iter().flat_map(|it| it.level.arena.0.to_vec()).collect::<Vec<_>>()
            });
            assert!(stale == all, "{grid:?}, change {draw}");
        }
    }
}
