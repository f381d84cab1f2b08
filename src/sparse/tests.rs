use super::*;
use crate::executor::Team;

const DIMENSIONS: Dimensions = Dimensions { rows: 700, columns: 300, area: 2 };

/// Later rows are longer, so that the arrays outgrow their first estimate. The first are empty.
fn expected(row: usize) -> Vec<(usize, Vec<f64>)> {
    let columns = (0..row / 150 * 3).map(|k| (row * 3 / 7 + 11 * k) % DIMENSIONS.columns);
    columns.map(|column| (column, vec![row as f64, column as f64])).collect()
}

fn sample() -> BlockCsr<f64> {
    let append = |(): &mut (), row, piece: &mut Piece<f64>| {
        for (column, block) in expected(row) {
            piece.columns.push(column as u32);
            piece.values.extend(block);
        }
    };
    BlockCsr::from_rows(&Team::alone(), &mut [()], (DIMENSIONS, 1), append).unwrap()
}

fn blocks(matrix: &BlockCsr<f64>, row: usize) -> Vec<(usize, Vec<f64>)> {
    let mut blocks = Vec::new();
    matrix.for_each_block(row, DIMENSIONS.area, |column, it| blocks.push((column, it.to_vec())));
    blocks
}

#[test]
fn a_matrix_holds_the_rows_that_were_appended() {
    let matrix = sample();
    (0..DIMENSIONS.rows).for_each(|row| assert_eq!(blocks(&matrix, row), expected(row)));
    assert_eq!(matrix.longest_row(), expected(DIMENSIONS.rows - 1).len());
}

#[test]
fn transposing_twice_sorts_the_rows() {
    let (team, mut matrix) = (&Team::alone(), sample());
    let flip = |it| transpose(team, it, |_, from: &[f64], to| to.copy_from_slice(from)).unwrap();
    let once = flip(&matrix);
    let twice = flip(&once);
    assert_eq!((once.rows(), once.blocks()), (DIMENSIONS.columns, matrix.blocks()));
    matrix.sort_rows(team, |column| column);
    (0..DIMENSIONS.rows).for_each(|row| assert_eq!(blocks(&twice, row), blocks(&matrix, row)));
}

#[test]
fn an_accumulator_adds_up_by_column_and_is_empty_afterwards() {
    let mut accumulator = Accumulator::new(10, 2, 1);
    for _ in 0..2 {
        let (mut row, mut sums) = (accumulator.row::<1, 1>(), Vec::new());
        for (column, value) in [(7, 1.0), (2, 2.0), (7, 4.0)] {
            row.block(column)[0][0] += value;
        }
        assert_eq!([7, 3, usize::MAX].map(|column| row.get(column)[0][0]), [5.0, 0.0, 0.0]);
        row.drain_sorted(|column, sum| sums.push((column, sum[0][0])));
        assert_eq!(sums, [(2, 2.0), (7, 5.0)]);
    }
}
