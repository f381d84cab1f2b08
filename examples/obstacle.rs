//! A membrane stretched over a unit hemisphere, on the square (−2, 2)². The solution is known in
//! closed form, and the error falls with the square of the mesh width.
//!
//! `cargo run --release --example obstacle`

use multisplit::Problem;
use multisplit::sprs::TriMat;

/// The radius a at which the membrane leaves the hemisphere: the root of a² (1 − ln(a/2)) = 1.
const CONTACT_RADIUS: f64 = 0.697_965_148_223_374;

fn obstacle(radius: f64) -> f64 {
    if radius < 1.0 { (1.0 - radius * radius).sqrt() } else { f64::NEG_INFINITY }
}

/// Beyond the contact it is the harmonic function that meets the hemisphere at a tangent.
fn exact(radius: f64) -> f64 {
    if radius <= CONTACT_RADIUS {
        return obstacle(radius);
    }
    -CONTACT_RADIUS.powi(2) * (radius / 2.0).ln() / obstacle(CONTACT_RADIUS)
}

/// The root-mean-square error of five-point differences with this many cells a side.
fn error(cells: usize) -> multisplit::Result<f64> {
    let inner = 1..cells;
    let nodes: Vec<_> = inner.clone().flat_map(|j| inner.clone().map(move |i| (i, j))).collect();
    let coordinate = |i: usize| 4.0 * i as f64 / cells as f64 - 2.0;
    let radius = |(i, j)| coordinate(i).hypot(coordinate(j));

    let (mut matrix, mut q) = (TriMat::new((nodes.len(), nodes.len())), vec![0.0; nodes.len()]);
    for (row, &(i, j)) in nodes.iter().enumerate() {
        matrix.add_triplet(row, row, 4.0);
        for (i, j) in [(i - 1, j), (i + 1, j), (i, j - 1), (i, j + 1)] {
            if inner.contains(&i) && inner.contains(&j) {
                matrix.add_triplet(row, (j - 1) * inner.len() + i - 1, -1.0);
            } else {
                q[row] -= exact(radius((i, j)));
            }
        }
    }
    let lower: Vec<f64> = nodes.iter().map(|&node| obstacle(radius(node))).collect();

    let solution = multisplit::solve(&Problem::new(matrix.to_csr::<usize>(), q).with_lower(lower))?;
    assert!(solution.report().converged(), "the solve failed: {:?}", solution.report());
    let squares =
        nodes.iter().zip(solution.z()).map(|(&node, z)| (z - exact(radius(node))).powi(2));
    Ok((squares.sum::<f64>() / nodes.len() as f64).sqrt())
}

fn main() -> multisplit::Result<()> {
    println!("cells     error");
    for cells in [16, 32, 64, 128, 256, 512] {
        println!("{cells:5} {:9.2e}", error(cells)?);
    }
    Ok(())
}

#[test]
fn the_error_falls_as_the_grid_is_refined() {
    let errors = [16, 32, 64, 128].map(|cells| error(cells).unwrap());
    assert!(errors.windows(2).all(|pair| pair[1] < pair[0] / 2.5), "{errors:?}");
    assert!(errors[3] < 1e-4, "{errors:?}");
}
