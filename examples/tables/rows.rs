//! The published results, with independently recomputed reference values.

use multisplit::gallery::{Example, Instance};

use crate::Fallible;

/// Agreement to three digits.
const TOLERANCE: f64 = 5e-4;

/// One result of one table.
#[derive(Clone, Debug)]
pub struct Row {
    pub paper: String,
    pub table: String,
    pub example: String,
    pub size: usize,
    /// The example's parameters, as `name=value` with spaces between.
    pub problem: String,
    pub method: String,
    /// The method's parameters, in the same form.
    pub parameters: String,
    /// `residual` for a run of the solver, or else the name of a spectral figure.
    pub quantity: String,
    pub published_iterations: String,
    pub published_value: String,
    pub reference: Outcome,
}

#[derive(Clone, Copy, Debug)]
pub struct Outcome {
    pub iterations: Option<usize>,
    pub value: f64,
}

impl Outcome {
    pub fn agrees_with(self, reference: Self) -> bool {
        self.iterations == reference.iterations
            && (self.value - reference.value).abs() <= TOLERANCE * reference.value
    }
}

impl Row {
    pub fn all() -> Fallible<Vec<Self>> {
        let mut reader = csv::Reader::from_reader(&include_bytes!("published.csv")[..]);
        reader.records().map(|record| Self::parse(&record?)).collect()
    }

    fn parse(record: &csv::StringRecord) -> Fallible<Self> {
        let iterations = Some(&record[10]).filter(|count| !count.is_empty());
        Ok(Self {
            paper: record[0].into(),
            table: record[1].into(),
            example: record[2].into(),
            size: record[3].parse()?,
            problem: record[4].into(),
            method: record[5].into(),
            parameters: record[6].into(),
            quantity: record[7].into(),
            published_iterations: record[8].into(),
            published_value: record[9].into(),
            reference: Outcome {
                iterations: iterations.map(str::parse).transpose()?,
                value: record[11].parse()?,
            },
        })
    }

    pub fn is_run(&self) -> bool {
        self.quantity == "residual"
    }

    pub fn instance(&self) -> Fallible<Instance> {
        let mut example = Example::new(&self.example)?;
        for (name, value) in assignments(&self.problem)? {
            example = example.with(name, value)?;
        }
        Ok(example.generate()?)
    }

    /// A parameter of the method, if the row sets it.
    pub fn parameter(&self, name: &str) -> Fallible<Option<f64>> {
        let assignments = assignments(&self.parameters)?;
        Ok(assignments.into_iter().find(|&(known, _)| known == name).map(|(_, value)| value))
    }
}

/// A value may be a fraction, such as 3/7.
fn assignments(text: &str) -> Fallible<Vec<(&str, f64)>> {
    let pairs = text.split_whitespace().map(|assignment| {
        let (name, value) = assignment.split_once('=').ok_or("a parameter has no value")?;
        let (numerator, denominator) = value.split_once('/').unwrap_or((value, "1"));
        Ok((name, numerator.parse::<f64>()? / denominator.parse::<f64>()?))
    });
    pairs.collect()
}
