//! Elastic bodies in contact. Up is the last axis, and a node's components are adjacent.

use super::Instance;
use super::elements::Mesh;
use super::parameter::Arguments;

/// How deep the punch goes.
const INDENTATION: f64 = 0.03;
/// The beam's length over its height, its weight for each unit of volume, and the gap below it.
pub(super) const SLENDERNESS: usize = 16;
const WEIGHT: f64 = 2e-5;
const GAP: f64 = 0.02;
/// How far an inner node moves along each axis at most, in grid spacings.
const JITTER: f64 = 0.2;

pub(super) fn punch2d(example: &Arguments<'_>) -> Instance {
    punch(example, &cubes(example, 2), None)
}

pub(super) fn punch3d(example: &Arguments<'_>) -> Instance {
    punch(example, &cubes(example, 3), None)
}

pub(super) fn tetrahedra(example: &Arguments<'_>) -> Instance {
    let (mut mesh, mut random, h) =
        (cubes(example, 3), example.random(), 1.0 / example.size() as f64);
    let far = mesh.nodes[mesh.nodes.len() - 1];
    for (place, far) in mesh.nodes.iter_mut().flat_map(|node| node.iter_mut().zip(far)) {
        if 0.0 < *place && *place < far {
            *place += JITTER * h * (2.0 * random.f64() - 1.0);
        }
    }
    // Drawn as 64-bit numbers, so that the order does not depend on the width of usize.
    let mut order: Vec<usize> = (0..mesh.nodes.len()).collect();
    order.sort_by_cached_key(|_| random.u64(..));
    let mut rank = vec![0; order.len()];
    order.iter().enumerate().for_each(|(position, &node)| rank[node] = position);
    punch(example, &mesh.into_tetrahedra(&rank), Some(order))
}

pub(super) fn beam(example: &Arguments<'_>) -> Instance {
    let (m, h) = (example.size(), 1.0 / example.size() as f64);
    let mesh = Mesh::cubes(&[layers(example, SLENDERNESS), m, m], h);
    let free: Vec<usize> =
        (0..mesh.nodes.len()).filter(|&node| mesh.nodes[node][0] > 0.0).collect();
    let upward = |other, value: &dyn Fn([f64; 3]) -> f64| upward(&mesh, &free, other, value);
    let q = upward(0.0, &|_| WEIGHT * h.powi(3));
    let lower =
        upward(f64::NEG_INFINITY, &|node| if node[2] == 0.0 { -GAP } else { f64::NEG_INFINITY });
    body(example, &mesh, &free, q).with_lower(lower)
}

fn layers(example: &Arguments<'_>, aspect: usize) -> usize {
    Some(example.value("layers") as usize)
        .filter(|&layers| layers > 0)
        .unwrap_or(aspect * example.size())
}

fn cubes(example: &Arguments<'_>, dimension: usize) -> Mesh {
    let mut cells = vec![example.size(); dimension];
    cells[dimension - 1] = layers(example, 1);
    Mesh::cubes(&cells, 1.0 / example.size() as f64)
}

/// A block that is clamped at its bottom, under a parabolic punch.
fn punch(example: &Arguments<'_>, mesh: &Mesh, order: Option<Vec<usize>>) -> Instance {
    let up = mesh.dimension - 1;
    let top = mesh.nodes[mesh.nodes.len() - 1][up];
    let mut free = order.unwrap_or_else(|| (0..mesh.nodes.len()).collect());
    free.retain(|&node| mesh.nodes[node][up] > 0.0);
    let height = |node: [f64; 3]| {
        let squared_distance: f64 = node[..up].iter().map(|place| (place - 0.5).powi(2)).sum();
        if node[up] == top { squared_distance / 2.0 - INDENTATION } else { f64::INFINITY }
    };
    let mut instance = body(example, mesh, &free, vec![0.0; example.unknowns]);
    instance.problem = instance.problem.with_lower(f64::NEG_INFINITY).with_upper(upward(
        mesh,
        &free,
        f64::INFINITY,
        &height,
    ));
    instance
}

/// The half of the body with y above one half is `contrast` times as stiff.
fn body(example: &Arguments<'_>, mesh: &Mesh, free: &[usize], q: Vec<f64>) -> Instance {
    let contrast = example.value("contrast");
    let matrix =
        mesh.stiffness(
            free,
            example.value("nu"),
            |centre| if centre[1] > 0.5 { contrast } else { 1.0 },
        );
    let places = free.iter().flat_map(|&node| &mesh.nodes[node][..mesh.dimension]).copied();
    Instance {
        coordinates: Some((mesh.dimension, places.collect())),
        ..Instance::new(matrix, q, None)
    }
}

/// A vector with `value(node)` in the upward components, and `other` in the rest.
fn upward(mesh: &Mesh, free: &[usize], other: f64, value: &dyn Fn([f64; 3]) -> f64) -> Vec<f64> {
    let components = |&node: &usize| {
        std::iter::repeat_n(other, mesh.dimension - 1).chain([value(mesh.nodes[node])])
    };
    free.iter().flat_map(components).collect()
}
