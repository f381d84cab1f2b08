//! Every storage format at every instruction level, against compressed rows.

use fastrand::Rng;

use super::*;
use crate::executor::Team;
use crate::memory::Vector;
use crate::problem::Csr;
use crate::simd::LANES;
use crate::simd::{InstructionSet, Isa, Simd, SimdLevel, vectorised};

pub(crate) fn levels() -> impl Iterator<Item = SimdLevel> {
    InstructionSet::ALL.iter().filter_map(|&set| SimdLevel::of(set))
}

fn with_pattern(n: usize, mut row: impl FnMut(usize) -> Vec<(usize, f64)>) -> Csr {
    let mut matrix = Csr::with_capacity(n, 0);
    for index in 0..n {
        let inside = row(index).into_iter().filter(|&(column, _)| column < n && column != index);
        let mut entries: Vec<_> = inside.map(|(column, value)| (column as u32, value)).collect();
        entries.push((index as u32, 8.0));
        matrix.push_unsorted_row(&mut entries);
    }
    matrix
}

/// A five-point stencil on the cells of an m × m grid that are `inside`.
pub(crate) fn grid(
    m: usize,
    inside: impl Fn(usize, usize) -> bool,
    mut value: impl FnMut() -> f64,
) -> Csr {
    let cells: Vec<_> = (0..m * m).map(|k| (k / m, k % m)).filter(|&(y, x)| inside(x, y)).collect();
    with_pattern(cells.len(), |row| {
        let (y, x) = cells[row];
        let around = [(y, x.wrapping_sub(1)), (y, x + 1), (y.wrapping_sub(1), x), (y + 1, x)];
        around.iter().filter_map(|cell| Some((cells.binary_search(cell).ok()?, value()))).collect()
    })
}

/// Varying entries on these diagonals and their mirrors, with gaps and a few stray entries.
fn symmetric(n: usize, offsets: &[usize]) -> Csr {
    with_pattern(n, |row| {
        let strays = match row {
            997 | 2997 => (5000..5016).collect(),
            5000..5016 => vec![997, 2997],
            _ => Vec::new(),
        };
        let columns =
            offsets.iter().flat_map(|k| [row.wrapping_sub(*k), row + k]).filter(|&it| it < n);
        let present = columns.filter(|column| !(row + column).is_multiple_of(61)).chain(strays);
        present
            .map(|column| (column, -0.1 - crate::scatter::scatter(1, row * column) / 2.0))
            .collect()
    })
}

/// Blocks between scattered nodes, with some entries of the inner ones left out.
fn solid(rng: &mut Rng, width: usize, nodes: usize) -> Csr {
    let neighbours: Vec<Vec<usize>> =
        (0..nodes).map(|node| (0..6).map(|_| rng.usize(..nodes)).chain([node]).collect()).collect();
    with_pattern(nodes * width, |row| {
        let columns =
            neighbours[row / width].iter().flat_map(|node| node * width..(node + 1) * width);
        let (least, greatest) = (columns.clone().min(), columns.clone().max());
        let kept =
            columns.filter(|&it| (it + row) % 5 != 0 || Some(it) == least || Some(it) == greatest);
        kept.map(|column| (column, 0.6 * rng.f64() - 0.3)).collect()
    })
}

/// Matrices that between them use every format and every specialised loop.
pub(crate) fn samples() -> Vec<Csr> {
    let rng = &mut Rng::with_seed(1);
    let offsets = |rng: &mut Rng, n, offsets: &[isize]| {
        with_pattern(n, |row| {
            offsets.iter().map(|&k| (row.wrapping_add_signed(k), rng.f64() - 0.7)).collect()
        })
    };
    vec![
        grid(67, |_, _| true, || -1.0),
        grid(40, |_, _| true, || -rng.f64()),
        grid(90, |x, y| x.abs_diff(40).pow(2) + y.abs_diff(50).pow(2) > 300, || -1.0),
        offsets(rng, 333, &[-1, 1]),
        offsets(rng, 500, &[-100, -10, -9, -1, 1, 9, 10, 100]),
        offsets(rng, 200, &[-3, -2, 2, 5]),
        offsets(rng, 200, &[-16, 24]),
        with_pattern(900, |_| (0..5).map(|_| (rng.usize(..900), rng.f64() - 0.5)).collect()),
        with_pattern(40_000, |_| (0..2).map(|_| (rng.usize(..40_000), -rng.f64())).collect()),
        with_pattern(300, |row| {
            if row == 77 { (0..300).map(|j| (j, 0.01)).collect() } else { vec![(77, -1.0)] }
        }),
        solid(rng, 3, 101),
        solid(rng, 2, 150),
        with_pattern(1, |_| Vec::new()),
        offsets(rng, 400, &[-1, 1, 20, 40]),
        with_pattern(400, |row| {
            [-40, -20, -1, 1].map(|k| (row.wrapping_add_signed(k), 0.1 * k as f64 / 40.0)).into()
        }),
        symmetric(9001, &[1, 90]),
        with_pattern(203, |row| {
            let columns = if row < 120 { 0..203 } else { 90..203 };
            let kept = columns.filter(|column| (row + column) % 11 != 0);
            kept.map(|column| (column, 0.06 * rng.f64() - 0.03)).collect()
        }),
        symmetric(13_000, &[1, 30, 31, 32, 960, 961]),
    ]
}

pub(crate) fn random_vector(layout: &Layout, seed: u64) -> Vector {
    let (mut rng, mut vector) = (Rng::with_seed(seed), Vector::zeros(layout.slices()));
    vector.as_flattened_mut()[..layout.size()].fill_with(|| rng.f64() - 0.5);
    vector
}

pub(crate) fn layout(matrix: &Csr) -> Layout {
    Layout::new(&Team::alone(), matrix, Sharing::Shared).unwrap()
}

fn share_of(layout: &Layout, format: Format) -> f64 {
    let count = (0..layout.slices())
        .filter(|&slice| layout.structure.shape(slice).format == format)
        .count();
    count as f64 / layout.slices() as f64
}

#[test]
fn the_samples_use_every_kind() {
    let layouts: Vec<Layout> = samples().iter().map(layout).collect();
    use Format::*;
    for format in [Dia, Ell16, Ell32, Bsr, Dense, Csr] {
        assert!(layouts.iter().any(|layout| share_of(layout, format) > 0.02), "{format:?}");
    }
}

#[test]
fn every_entry_reads_back() {
    for matrix in samples() {
        assert_eq!(layout(&matrix).to_csr(), matrix);
    }
}

#[test]
fn single_entries_are_found_and_so_are_the_zeros_around_them() {
    for matrix in samples() {
        let (layout, n) = (layout(&matrix), matrix.size());
        for row in 0..n {
            let around = |(column, _): (usize, f64)| column.saturating_sub(2)..n.min(column + 3);
            for column in matrix.row(row).flat_map(around).chain([0, n - 1]) {
                assert_eq!(layout.entry(row, column), matrix.get(row, column), "{n} rows");
            }
        }
    }
}

#[test]
fn a_dense_matrix_is_stored_without_indices() {
    let n = 400;
    let layout = layout(&with_pattern(n, |_| (0..n).map(|j| (j, 1.0 + j as f64)).collect()));
    assert_eq!(share_of(&layout, Format::Dense), 1.0);
    assert!(layout.bytes() < 8 * n * (n + 4), "{} bytes", layout.bytes());
}

#[test]
fn vector_products_agree_with_compressed_rows() {
    for matrix in samples() {
        let layout = layout(&matrix);
        let (x, all) = (random_vector(&layout, 2), 0..layout.slices());
        for (level, forward) in levels().flat_map(|level| [(level, true), (level, false)]) {
            let mut product = Vector::zeros(layout.slices());
            vectorised!(level, |isa| layout.exact().visit::<_, true>(
                isa,
                &all,
                forward,
                &all,
                #[inline(always)]
                |k, slice| {
                    product[k] = slice.product(isa, View::whole(&x), isa.splat(0.0)).lanes();
                }
            ));
            for row in 0..matrix.size() {
                let error = product.as_flattened()[row] - matrix.row_times(row, x.as_flattened());
                assert!(error.abs() < 1e-13, "row {row} of {} on {level:?}", matrix.size());
            }
        }
    }
}

#[test]
fn a_product_reads_no_slice_that_it_does_not_own_up_to() {
    for matrix in samples() {
        let layout = layout(&matrix);
        let own = layout.slices() / 3..layout.slices() / 2;
        let mut x = Vector::zeros(layout.slices());
        x.fill([f64::NAN; LANES]);
        layout
            .reads(std::slice::from_ref(&own))
            .into_iter()
            .for_each(|read| x[read].fill([1.0; LANES]));
        for (level, slice) in
            levels().flat_map(|level| own.clone().map(move |slice| (level, slice)))
        {
            let slice = layout.exact().slice(slice, &(0..layout.slices()));
            let sum = vectorised!(level, |isa| slice
                .product(isa, View::whole(&x), isa.splat(0.0))
                .total());
            assert!(sum.is_finite(), "{} rows", matrix.size());
        }
    }
}

#[test]
fn a_constant_stencil_takes_almost_no_memory() {
    let layout = layout(&grid(511, |_, _| true, || -1.0));
    assert!(layout.bytes() < 4 * layout.size(), "{} bytes", layout.bytes());
}

#[test]
fn a_stencil_that_varies_along_its_lines_is_stored_for_one_period() {
    for (line, odd_row) in [(101, 0), (100, 7000), (96, 96 * 60 + 3), (37, 2222)] {
        let n = 120 * line + line;
        let matrix = with_pattern(n, |row| {
            let value = (row % line) as f64 + if row == odd_row { 0.5 } else { 1.0 };
            let along =
                [(row % line > 0).then(|| row - 1), (row % line + 1 < line).then_some(row + 1)];
            let columns =
                along.into_iter().chain([row.checked_sub(line), Some(row), Some(row + line)]);
            columns
                .flatten()
                .filter(|&it| it < n)
                .map(|it| (it, value + it.abs_diff(row) as f64))
                .collect()
        });
        let layout = layout(&matrix);
        let read = layout.to_csr();
        assert!(read.columns == matrix.columns && read.values == matrix.values, "{line}");
        assert!(layout.values.slots.len() < layout.slices(), "{line}");
    }
}

#[test]
fn a_symmetric_stencil_is_stored_once_and_no_asymmetry_is_lost() {
    let matrix = symmetric(13_000, &[1, 30, 31, 32, 960, 961]);
    let mut layout = layout(&matrix);
    assert!(!layout.values.band_places.is_empty());
    // At the start of a task and within one, in a slice that is no stencil, and in the last row.
    for (row, entry) in [(4100, 0), (4096 - 960, 11), (6000, 1), (6000, 9), (997, 12), (12_999, 3)]
    {
        let mut changed = matrix.clone();
        changed.values[matrix.span(row).start + entry] *= 1.0 + f64::EPSILON;
        for wanted in [&changed, &matrix] {
            layout.replace_values(layout.values_of(&Team::alone(), &wanted.as_matrix()).unwrap());
            assert!(layout.to_csr() == *wanted, "entry {entry} of row {row}");
        }
    }
    assert!(!layout.values.band_places.is_empty());
}

#[test]
fn a_hole_in_the_domain_keeps_the_fast_path() {
    let layout =
        layout(&grid(300, |x, y| x.abs_diff(140).pow(2) + y.abs_diff(150).pow(2) > 3600, || -1.0));
    assert!(share_of(&layout, Format::Dia) > 0.97);
    assert!(layout.bytes() < 12 * layout.size(), "{} bytes", layout.bytes());
}

#[test]
fn a_dense_row_costs_only_its_own_entries() {
    let n = 8000;
    let matrix =
        with_pattern(
            n,
            |row| if row == 5 { (0..n).map(|j| (j, 1.0)).collect() } else { Vec::new() },
        );
    assert!(layout(&matrix).bytes() < 16 * matrix.nnz());
}

#[test]
#[should_panic(expected = "outside its window")]
fn a_window_that_is_too_narrow_is_caught() {
    layout(&grid(40, |_, _| true, || -1.0)).exact().slice(50, &(48..53));
}

#[test]
fn the_transpose_has_every_entry_and_the_shift() {
    let team = Team::alone();
    for matrix in samples() {
        let layout = Layout::new(&team, &matrix, Sharing::Shared).unwrap();
        let transpose = layout.transpose(&team, |row| row as f64);
        for row in 0..matrix.size() {
            assert!(transpose.columns[transpose.span(row)].is_sorted_by(|a, b| a < b));
            assert_eq!(transpose.get(row, row), matrix.get(row, row) + row as f64);
            let others = |&(column, _): &(usize, f64)| column != row;
            assert!(matrix.row(row).filter(others).all(|(to, a)| transpose.get(to, row) == a));
            assert!(transpose.row(row).filter(others).all(|(to, a)| matrix.get(to, row) == a));
        }
    }
}
