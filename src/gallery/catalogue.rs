//! The list of examples.

use super::parameter::{Arguments, Parameter};
use super::{Instance, mesh, papers, solids, workloads};

#[derive(Debug)]
pub(super) struct Recipe {
    pub name: &'static str,
    pub description: &'static str,
    pub shape: Shape,
    /// The size comes first.
    pub parameters: &'static [Parameter],
    pub bytes_per_unknown: usize,
    pub build: fn(&Arguments<'_>) -> Instance,
}

/// How the number of unknowns follows from the leading parameters.
#[derive(Clone, Copy, Debug)]
pub(super) enum Shape {
    /// The size to this power.
    Power(i32),
    /// The size times the second parameter.
    Rectangle,
    /// The inner nodes of so many biquadratic elements to a side.
    Biquadratic,
    /// A solid with so many elements across, and `aspect` times as many layers unless those are
    /// given.
    Solid { dimension: i32, aspect: usize },
}

impl Shape {
    pub fn unknowns(self, values: &[f64]) -> f64 {
        match self {
            Self::Power(dimensions) => values[0].powi(dimensions),
            Self::Rectangle => values[0] * values[1],
            Self::Biquadratic => (2.0 * values[0] - 1.0).powi(2),
            Self::Solid { dimension, aspect } => {
                let layers = if values[1] > 0.0 { values[1] } else { aspect as f64 * values[0] };
                f64::from(dimension) * (values[0] + 1.0).powi(dimension - 1) * layers
            }
        }
    }

    pub fn size_for(self, unknowns: f64, values: &[f64]) -> f64 {
        match self {
            Self::Power(dimensions) => unknowns.powf(1.0 / f64::from(dimensions)),
            Self::Rectangle => unknowns / values[1],
            Self::Biquadratic => (unknowns.sqrt() + 1.0) / 2.0,
            Self::Solid { dimension, aspect } => {
                let dimension = f64::from(dimension);
                (unknowns / dimension / aspect as f64).powf(dimension.recip()) - 1.0
                    + dimension.recip()
            }
        }
    }
}

/// A problem on an m × m grid with a handful of entries in a row.
const fn square(
    name: &'static str,
    description: &'static str,
    parameters: &'static [Parameter],
    build: fn(&Arguments<'_>) -> Instance,
) -> Recipe {
    Recipe { name, description, shape: Shape::Power(2), parameters, bytes_per_unknown: 120, build }
}

const fn side(default: u32) -> Parameter {
    Parameter::count("m", default)
}

const fn solid(
    name: &'static str,
    description: &'static str,
    (dimension, aspect): (i32, usize),
    parameters: &'static [Parameter],
    build: fn(&Arguments<'_>) -> Instance,
) -> Recipe {
    let bytes_per_unknown = if dimension == 2 { 250 } else { 800 };
    Recipe {
        name,
        description,
        shape: Shape::Solid { dimension, aspect },
        parameters,
        bytes_per_unknown,
        build,
    }
}

const LAYERS: Parameter = Parameter::count_or_zero("layers");
const POISSON: Parameter = Parameter::between("nu", 0.3, 0.0, 0.4999);
const CONTRAST: Parameter = Parameter::positive("contrast", 1.0);
const KUMAR: &[Parameter] = &[
    side(50),
    Parameter::real("p1", 1.0),
    Parameter::real("p2", 1.0),
    Parameter::real("p3", -1.0),
];
const YU: &[Parameter] = &[side(128), Parameter::real("mu", 2.0)];

pub(super) static CATALOGUE: &[Recipe] = &[
    square(
        "l1",
        "Li, Wang and Yin 4.1: block upper triangular, with a square-root term",
        &[side(256)],
        papers::l1,
    ),
    square(
        "l2",
        "Li, Wang and Yin 4.2: block upper triangular, with an arccotangent term",
        &[side(256)],
        papers::l2,
    ),
    square("k17", "Kumar, Deepmala and Das 17: a perturbed Laplacian", KUMAR, papers::k17),
    square("k18", "Kumar, Deepmala and Das 18: a perturbed skewed Laplacian", KUMAR, papers::k18),
    square(
        "f1",
        "Fang 4.1: a perturbed Laplacian, with a sine term",
        &[
            side(50),
            Parameter::real("eta", 0.0),
            Parameter::real("mu", 2.0),
            Parameter::nonnegative("z1", 0.0),
            Parameter::nonnegative("z2", 1.0),
        ],
        papers::f1,
    ),
    square(
        "f2",
        "Fang 4.2: a perturbed Laplacian, with a cosine term and a tridiagonal splitting",
        &[
            side(40),
            Parameter::real("eta", 0.0),
            Parameter::real("mu", 4.0),
            Parameter::real("s1", 3.0),
            Parameter::real("s2", 5.0),
            Parameter::real("s3", 5.0),
        ],
        papers::f2,
    ),
    Recipe {
        name: "f3",
        description: "Fang 4.3: a nine-point matrix that is barely H+, with a trigonometric term",
        shape: Shape::Rectangle,
        parameters: &[side(47), Parameter::count("order", 31)],
        bytes_per_unknown: 160,
        build: papers::f3,
    },
    square("y1", "Yu, Zhang, Chen and Han 4.1: a shifted Laplacian", YU, papers::y1),
    square("y2", "Yu, Zhang, Chen and Han 4.2: a shifted skewed Laplacian", YU, papers::y2),
    Recipe {
        name: "y3",
        description: "Yu, Zhang, Chen and Han 4.3: one time step of an American option",
        shape: Shape::Power(1),
        parameters: &[
            Parameter::count("n", 4000),
            Parameter::positive("sigma", 0.2),
            Parameter::positive("t", 0.5),
            Parameter::positive("b", 1.5),
            Parameter::count("steps", 2000),
        ],
        bytes_per_unknown: 80,
        build: papers::y3,
    },
    square("ncp", "Example l1 with a million unknowns", &[side(1024)], papers::l1),
    square(
        "shifted",
        "A well-conditioned five-point matrix with a random q",
        &[side(1024), Parameter::seed()],
        workloads::shifted,
    ),
    Recipe {
        name: "dominant",
        description: "A random, symmetric, diagonally dominant 27-point matrix",
        shape: Shape::Power(3),
        parameters: &[side(64), Parameter::seed()],
        bytes_per_unknown: 350,
        build: workloads::dominant,
    },
    square("obstacle", "A membrane over a wavy obstacle", &[side(511)], workloads::obstacle),
    Recipe {
        name: "obstacle3d",
        description: "The obstacle problem in the unit cube",
        shape: Shape::Power(3),
        parameters: &[side(63)],
        bytes_per_unknown: 120,
        build: workloads::obstacle3d,
    },
    square(
        "hemisphere",
        "A membrane over a hemisphere, as in PETSc's tutorial ex9",
        &[side(511)],
        workloads::hemisphere,
    ),
    square(
        "torsion",
        "Elastic-plastic torsion of a square bar, with bounds on both sides",
        &[side(511)],
        workloads::torsion,
    ),
    square(
        "bearing",
        "The pressure in a cavitating journal bearing",
        &[side(511), Parameter::between("epsilon", 0.8, 0.0, 0.999)],
        workloads::bearing,
    ),
    square(
        "convection",
        "The obstacle problem with upwind convection, which is not symmetric",
        &[side(511), Parameter::real("vx", 20.0), Parameter::real("vy", -10.0)],
        workloads::convection,
    ),
    Recipe {
        name: "mesh",
        description: "The obstacle problem on a randomly numbered triangular mesh",
        shape: Shape::Power(2),
        parameters: &[side(500), Parameter::seed()],
        bytes_per_unknown: 400,
        build: mesh::obstacle,
    },
    square(
        "jumps",
        "The obstacle problem with a coefficient that jumps like a chessboard",
        &[side(511), Parameter::positive("contrast", 1e4), Parameter::count("cells", 5)],
        workloads::jumps,
    ),
    square(
        "anisotropic",
        "The obstacle problem with weak diffusion in the second direction",
        &[side(511), Parameter::positive("epsilon", 0.01)],
        workloads::anisotropic,
    ),
    Recipe {
        name: "quadratic",
        description: "The obstacle problem on biquadratic elements",
        shape: Shape::Biquadratic,
        parameters: &[side(256)],
        bytes_per_unknown: 250,
        build: workloads::quadratic,
    },
    square(
        "plate",
        "A thin plate over the obstacle, which is of fourth order",
        &[side(255)],
        workloads::plate,
    ),
    solid(
        "punch2d",
        "A parabolic punch on an elastic square",
        (2, 1),
        &[side(360), LAYERS, POISSON, CONTRAST],
        solids::punch2d,
    ),
    solid(
        "punch3d",
        "A parabolic punch on an elastic cube",
        (3, 1),
        &[side(40), LAYERS, POISSON, CONTRAST],
        solids::punch3d,
    ),
    solid(
        "beam",
        "A cantilever that sags onto the floor",
        (3, solids::SLENDERNESS),
        &[side(14), LAYERS, POISSON, CONTRAST],
        solids::beam,
    ),
    solid(
        "tetrahedra",
        "The punch on a cube of irregular, randomly numbered tetrahedra",
        (3, 1),
        &[side(40), LAYERS, POISSON, CONTRAST, Parameter::seed()],
        solids::tetrahedra,
    ),
];
