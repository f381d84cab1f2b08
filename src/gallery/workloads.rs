//! The benchmark problems on regular grids.

use std::f64::consts::TAU;

use super::Instance;
use super::assembly::{
    OBSTACLE_HEIGHT, banded, five_point, on_square, repeated, spacing, wave, within_line,
};
use super::parameter::Arguments;
use crate::problem::Csr;

const LAPLACIAN: [f64; 5] = [-1.0, -1.0, 4.0, -1.0, -1.0];

pub(super) fn shifted(example: &Arguments<'_>) -> Instance {
    let m = example.size();
    let matrix = five_point(m, |_, _| [-1.0, -1.0, 8.0, -1.0, -1.0]);
    Instance::new(matrix, random_q(m * m, &mut example.random()), Some(&[m, m]))
}

pub(super) fn dominant(example: &Arguments<'_>) -> Instance {
    let (m, n) = (example.size(), example.unknowns);
    let mut random = example.random();
    let around = |position: usize| position.saturating_sub(1)..m.min(position + 2);
    let mut matrix = Csr::with_capacity(n, 27 * n);
    // Later rows mirror the upper entries of a row in the order in which they are stored.
    let mut next_mirrored = vec![0; n];
    let mut entries = Vec::new();
    for row in 0..n {
        for k in around(row / (m * m)) {
            for j in around(row / m % m) {
                entries.extend(around(row % m).map(|i| ((k * m + j) * m + i, 0.0)));
            }
        }
        let diagonal = entries.partition_point(|&(column, _)| column < row);
        for (column, value) in &mut entries[..diagonal] {
            *value = matrix.values[next_mirrored[*column]];
            next_mirrored[*column] += 1;
        }
        for (_, value) in &mut entries[diagonal + 1..] {
            *value = -0.1 - 0.9 * random.f64();
        }
        let sum: f64 = entries.iter().map(|&(_, value)| -value).sum();
        entries[diagonal].1 = if n > 1 { 1.1 * sum } else { 1.0 };
        next_mirrored[row] = matrix.nnz() + diagonal + 1;
        matrix.push_row(entries.drain(..));
    }
    Instance::new(matrix, random_q(n, &mut random), Some(&[m, m, m]))
}

fn random_q(n: usize, random: &mut fastrand::Rng) -> Vec<f64> {
    (0..n).map(|_| 2.0 * random.f64() - 1.0).collect()
}

pub(super) fn obstacle(example: &Arguments<'_>) -> Instance {
    membrane(example.size(), |_, _| LAPLACIAN)
}

pub(super) fn convection(example: &Arguments<'_>) -> Instance {
    let m = example.size();
    let [x, y] = ["vx", "vy"].map(|name| example.value(name) * spacing(m));
    let stencil = conservative([y, x, -x, -y].map(|inflow| 1.0 + inflow.max(0.0)));
    membrane(m, |_, _| stencil)
}

pub(super) fn anisotropic(example: &Arguments<'_>) -> Instance {
    let epsilon = example.value("epsilon");
    membrane(example.size(), |_, _| conservative([epsilon, 1.0, 1.0, epsilon]))
}

pub(super) fn jumps(example: &Arguments<'_>) -> Instance {
    let m = example.size();
    let (contrast, cells) = (example.value("contrast"), example.value("cells"));
    // Points are counted from the boundary here, and the last cell includes its far edge.
    let cell = |point: usize| (point as f64 * spacing(m) * cells).min(cells - 1.0) as u64;
    let cell: Vec<u64> = (0..m + 2).map(cell).collect();
    let coefficient = |i: usize, j: usize| [1.0, contrast][((cell[i] + cell[j]) % 2) as usize];
    membrane(m, |i, j| {
        let own = coefficient(i + 1, j + 1);
        let neighbours = [(i + 1, j), (i, j + 1), (i + 2, j + 1), (i + 1, j + 2)];
        conservative(neighbours.map(|(i, j)| 2.0 / (1.0 / own + 1.0 / coefficient(i, j))))
    })
}

/// The operator with this stencil under a unit load, above the obstacle.
fn membrane(m: usize, stencil: impl Fn(usize, usize) -> [f64; 5]) -> Instance {
    above_obstacle(m, five_point(m, stencil), repeated(&[spacing(m).powi(2)], m * m))
}

fn above_obstacle(m: usize, matrix: Csr, q: Vec<f64>) -> Instance {
    let waves = waves(m);
    Instance::new(matrix, q, Some(&[m, m]))
        .with_lower(on_square(m, |i, j| OBSTACLE_HEIGHT * (waves[i] * waves[j])))
}

pub(super) fn quadratic(example: &Arguments<'_>) -> Instance {
    let (m, h) = (2 * example.size() - 1, 1.0 / example.size() as f64);
    // Along one axis, a point in the middle of an element and one between two, with their
    // neighbours.
    const STIFFNESS: [[f64; 5]; 2] = [[0.0, -8.0, 16.0, -8.0, 0.0], [1.0, -8.0, 14.0, -8.0, 1.0]];
    const MASS: [[f64; 5]; 2] = [[0.0, 2.0, 16.0, 2.0, 0.0], [-1.0, 2.0, 8.0, 2.0, -1.0]];
    const INTEGRAL: [f64; 2] = [2.0 / 3.0, 1.0 / 3.0];
    let matrix = within_two(m, |[i, j], [x, y]| {
        (STIFFNESS[i % 2][x] * MASS[j % 2][y] + MASS[i % 2][x] * STIFFNESS[j % 2][y]) / 90.0
    });
    above_obstacle(m, matrix, on_square(m, |i, j| h * h * INTEGRAL[i % 2] * INTEGRAL[j % 2]))
}

pub(super) fn plate(example: &Arguments<'_>) -> Instance {
    let m = example.size();
    // Δ·Δ is T²⊗I + 2 T⊗T + I⊗T², for the second difference T.
    let (identity, second) = ([0.0, 0.0, 1.0, 0.0, 0.0], [0.0, -1.0, 2.0, -1.0, 0.0]);
    let fourth = |point: usize| {
        [1.0, -4.0, 4.0 + f64::from(point > 0) + f64::from(point + 1 < m), -4.0, 1.0]
    };
    let matrix = within_two(m, |[i, j], [x, y]| {
        fourth(i)[x] * identity[y] + 2.0 * second[x] * second[y] + identity[x] * fourth(j)[y]
    });
    above_obstacle(m, matrix, repeated(&[100.0 * spacing(m).powi(4)], m * m))
}

/// The matrix on an m × m grid with `entry(point, offset)`, for offsets from −2 to 2 counted from
/// 0.
fn within_two(m: usize, entry: impl Fn([usize; 2], [usize; 2]) -> f64) -> Csr {
    banded::<25>(m * m, |row| {
        std::array::from_fn(|k| {
            let (point, [x, y]) = ([row % m, row / m], [k % 5, k / 5]);
            let is_inside = (2..m + 2).contains(&(point[0] + x));
            (
                (y as isize - 2) * m as isize + x as isize - 2,
                if is_inside { entry(point, [x, y]) } else { 0.0 },
            )
        })
    })
}

pub(super) fn obstacle3d(example: &Arguments<'_>) -> Instance {
    let (m, n) = (example.size(), example.unknowns);
    let (line, plane) = (m as isize, (m * m) as isize);
    let matrix = banded(n, |row| {
        let [west, east] = within_line(row % m, m, [-1.0; 2]);
        let [south, north] = within_line(row / m % m, m, [-1.0; 2]);
        [
            (-plane, -1.0),
            (-line, south),
            (-1, west),
            (0, 6.0),
            (1, east),
            (line, north),
            (plane, -1.0),
        ]
    });
    let waves = waves(m);
    let height = |row| OBSTACLE_HEIGHT * waves[row % m] * waves[row / m % m] * waves[row / (m * m)];
    Instance::new(matrix, repeated(&[spacing(m).powi(2)], n), Some(&[m, m, m]))
        .with_lower((0..n).map(height).collect())
}

fn waves(m: usize) -> Vec<f64> {
    (1..=m).map(|point| wave(point as f64 * spacing(m))).collect()
}

/// On [−2, 2]², with the boundary values of the continuous solution.
pub(super) fn hemisphere(example: &Arguments<'_>) -> Instance {
    /// The obstacle goes on linearly in r² from the second, with its height and slope at the first.
    const RIM: [f64; 2] = [0.81, 0.9];
    /// Outside its contact, the solution is b − a ln r for these a and b.
    const FAR: [f64; 2] = [0.680259411891719, 0.471519893402112];
    let m = example.size();
    // Points are counted from the boundary here.
    let square = |i: usize, j: usize| {
        [i, j].map(|k| (4.0 * k as f64 * spacing(m) - 2.0).powi(2)).iter().sum::<f64>()
    };
    let height = (1.0 - RIM[0]).sqrt();
    let obstacle = on_square(m, |i, j| match square(i + 1, j + 1) {
        square if square <= RIM[1] => (1.0 - square).sqrt(),
        square => height - RIM[1] / height * (square - RIM[1]),
    });
    let q = on_square(m, |i, j| {
        let neighbours = [(i, j + 1), (i + 2, j + 1), (i + 1, j), (i + 1, j + 2)].into_iter();
        let boundary = neighbours.filter(|&(i, j)| i.min(j) == 0 || i.max(j) == m + 1);
        boundary.map(|(i, j)| FAR[0] * square(i, j).ln() / 2.0 - FAR[1]).sum()
    });
    Instance::new(five_point(m, |_, _| LAPLACIAN), q, Some(&[m, m])).with_lower(obstacle)
}

pub(super) fn torsion(example: &Arguments<'_>) -> Instance {
    let (m, h) = (example.size(), spacing(example.size()));
    let distance = on_square(m, |i, j| (i + 1).min(j + 1).min(m - i).min(m - j) as f64 * h);
    let q = repeated(&[-5.0 * h * h], m * m);
    let instance = Instance::new(five_point(m, |_, _| LAPLACIAN), q, Some(&[m, m]))
        .with_lower(distance.iter().map(|distance| -distance).collect());
    Instance { problem: instance.problem.with_upper(distance), ..instance }
}

pub(super) fn bearing(example: &Arguments<'_>) -> Instance {
    let (m, epsilon) = (example.size(), example.value("epsilon"));
    let (hx, hy) = (TAU * spacing(m), 20.0 * spacing(m));
    let film = |position: f64| (1.0 + epsilon * (position * hx).cos()).powi(3);
    let positions = (1..=m).map(|point| point as f64);
    let stencil = |position: f64| {
        let [west, east] = [position - 0.5, position + 0.5].map(|face| film(face) * hy / hx);
        let axial = film(position) * hx / hy;
        conservative([axial, west, east, axial])
    };
    let stencils: Vec<_> = positions.clone().map(stencil).collect();
    let load: Vec<_> = positions.map(|at| -hx * hy * epsilon * (at * hx).sin()).collect();
    Instance::new(five_point(m, |i, _| stencils[i]), repeated(&load, m * m), Some(&[m, m]))
}

/// The stencil with these conductances to the south, west, east and north.
fn conservative([south, west, east, north]: [f64; 4]) -> [f64; 5] {
    [-south, -west, south + west + east + north, -east, -north]
}
