//! Reads what the options name, into the library's problem and settings.

use std::path::{Path, PathBuf};

use multisplit::files::ReadOptions;
use multisplit::gallery::{Example, Instance};
use multisplit::{Coupling, Method, Partition, PerRow, Phi, Problem, Settings, Splitting};

use crate::Result;
use crate::options::{MethodOptions, Options, PartitionOptions, ProblemOptions};
use crate::values::{self, Assignment, Given, Interval, List, Rows};

/// A problem in memory, with all that solving it takes.
pub struct Job {
    /// The example, or the file of the matrix.
    pub name: String,
    pub problem: Problem<'static>,
    pub settings: Settings,
    pub start: Option<Vec<f64>>,
    pub start_multipliers: Option<Vec<f64>>,
    pub previous: Option<Vec<f64>>,
    pub grid: Option<Vec<usize>>,
}

impl Job {
    pub fn read(options: &Options) -> Result<Self> {
        if options.problem.matrix.is_some()
            && options.problem.example.is_none()
            && options.problem.q.is_none()
        {
            return Err("--matrix needs --q as well".into());
        }
        Self::read_without_need_of_q(options)
    }

    /// The settings alone, for another method on a problem that has been read.
    pub fn settings(options: &Options) -> Result<Settings> {
        let MethodOptions { shift, splitting, .. } = &options.method;
        let is_published = matches!(shift, Some(Given::File(word)) if is(word, "example"))
            || splitting.as_ref().is_some_and(|word| is(word, "example"));
        let example = example(&options.problem)?.filter(|_| is_published);
        let (files, instance) = (Files::new(options), example.map(|it| it.generate()).transpose()?);
        Ok(plain_settings(options)?
            .method(files.method(&options.method, instance.as_ref())?)
            .partition(files.partition(&options.partition)?))
    }

    /// If there is none, q is zero.
    pub fn read_without_need_of_q(options: &Options) -> Result<Self> {
        let given = &options.problem;
        // Flags are checked before the files are read, which may take long.
        let settings = plain_settings(options)?;
        let phi = given.phi.as_deref().map(Phi::parse).transpose().map_err(|e| e.to_string())?;
        let example = example(given)?;

        let files = Files::new(options);
        let instance = example.as_ref().map(Example::generate).transpose()?;
        let settings = settings
            .method(files.method(&options.method, instance.as_ref())?)
            .partition(files.partition(&options.partition)?);
        let published_start = instance.as_ref().and_then(Instance::start).map(<[f64]>::to_vec);
        let grid = instance.as_ref().and_then(Instance::grid).map(<[usize]>::to_vec);
        let places = instance
            .as_ref()
            .and_then(Instance::coordinates)
            .map(|(d, places)| (d, places.to_vec()));
        let problem = files.with_help(files.problem(given, instance)?, given, places)?;
        let matrix = || given.matrix.clone().unwrap_or_default().display().to_string();
        Ok(Self {
            name: example.as_ref().map_or_else(matrix, describe),
            problem: with_phi(problem, phi, given)?,
            settings,
            start: files.vector(&given.start)?.or(published_start),
            start_multipliers: files.vector(&given.start_multipliers)?,
            previous: files.vector(&given.previous)?,
            grid,
        })
    }
}

/// The example that the options name, if the problem is not in files.
pub fn example(options: &ProblemOptions) -> Result<Option<Example>> {
    match (&options.example, &options.matrix) {
        (Some(_), Some(_)) => Err("give either --matrix or --example, not both".into()),
        (Some(name), None) => Ok(Some(example_with(name, &options.set)?)),
        (None, _) if options.set.is_empty() => Ok(None),
        (None, _) => Err("--set gives a parameter of an example, so it needs --example".into()),
    }
}

pub fn example_with(name: &str, parameters: &[Assignment]) -> multisplit::Result<Example> {
    let assign = |example: Example, given: &Assignment| example.with(&given.name, given.value);
    parameters.iter().try_fold(Example::new(name)?, assign)
}

pub fn describe(example: &Example) -> String {
    let values: Vec<_> = example.parameters().map(|(name, x)| format!("{name}={x}")).collect();
    format!("{} ({})", example.name(), values.join(", "))
}

/// Applies a builder's method if there is a value for it.
pub fn maybe<B, T>(builder: B, value: Option<T>, set: impl FnOnce(B, T) -> B) -> B {
    match value {
        Some(value) => set(builder, value),
        None => builder,
    }
}

/// The settings that need no file.
fn plain_settings(Options { execution, stopping, .. }: &Options) -> Result<Settings> {
    let threads = match execution.threads.as_ref().map(|List(counts)| &counts[..]) {
        None => None,
        Some(&[threads]) => Some(threads),
        Some(_) => return Err("--threads takes one number; only `scale` takes a list".into()),
    };
    let mut settings = maybe(Settings::new(), threads, Settings::threads);
    settings = maybe(settings, execution.pinning.clone(), Settings::pinning);
    settings = maybe(settings, execution.instruction_set, Settings::instruction_set);
    settings = maybe(settings, execution.memory_limit, Settings::memory_limit);
    settings = maybe(settings, stopping.tol, Settings::tol);
    settings = maybe(settings, stopping.rtol, Settings::rtol);
    settings = maybe(settings, stopping.max_iterations, Settings::max_iterations);
    Ok(maybe(settings, stopping.time_limit, Settings::time_limit))
}

fn with_phi<'a>(
    problem: Problem<'a>,
    phi: Option<Phi>,
    ProblemOptions { slopes, global_slopes, .. }: &ProblemOptions,
) -> Result<Problem<'a>> {
    let Some(mut phi) = phi.or_else(|| problem.phi().cloned()) else {
        return match slopes.or(*global_slopes) {
            Some(_) => Err("--slopes and --global-slopes describe phi, so they need --phi".into()),
            None => Ok(problem),
        };
    };
    phi = maybe(phi, *slopes, |phi, Interval(a, b)| phi.with_slopes(a, b));
    phi = maybe(phi, *global_slopes, |phi, Interval(a, b)| phi.with_global_slopes(a, b));
    Ok(problem.with_phi(phi))
}

/// Reads files in the way that the options ask.
pub struct Files(ReadOptions);

impl Files {
    pub fn new(Options { problem, execution, .. }: &Options) -> Self {
        let threads = execution.threads.as_ref().and_then(|List(counts)| counts.first().copied());
        let options = maybe(ReadOptions::new(), threads, ReadOptions::threads);
        let options = maybe(options, problem.matrix_format, ReadOptions::matrix_format);
        Self(maybe(options, problem.decimal, ReadOptions::decimal))
    }

    pub fn vector(&self, path: &Option<PathBuf>) -> Result<Option<Vec<f64>>> {
        Ok(path.as_ref().map(|path| self.0.read_vector(path)).transpose()?)
    }

    fn per_row(&self, given: &Option<Given>) -> Result<Option<PerRow<'static>>> {
        Ok(match given {
            None => None,
            Some(Given::Number(value)) => Some((*value).into()),
            Some(Given::File(path)) => Some(self.0.read_vector(path)?.into()),
        })
    }

    fn problem(
        &self,
        options: &ProblemOptions,
        instance: Option<Instance>,
    ) -> Result<Problem<'static>> {
        let problem = match (instance, &options.matrix, &options.q) {
            (Some(instance), _, q) => {
                maybe(instance.into_problem(), self.vector(q)?, Problem::with_q)
            }
            (None, Some(matrix), q) => {
                let matrix = self.0.read_matrix(matrix)?;
                let q = self.vector(q)?.unwrap_or_else(|| vec![0.0; matrix.rows()]);
                Problem::new(matrix, q)
            }
            (None, None, _) => {
                return Err("there is no problem: give --matrix and --q, or --example".into());
            }
        };
        let problem = maybe(problem, self.per_row(&options.lower)?, Problem::with_lower);
        self.with_constraints(
            maybe(problem, self.per_row(&options.upper)?, Problem::with_upper),
            options,
        )
    }

    fn with_constraints(
        &self,
        problem: Problem<'static>,
        options: &ProblemOptions,
    ) -> Result<Problem<'static>> {
        match (&options.constraints, self.per_row(&options.low)?, self.per_row(&options.high)?) {
            (None, None, None) => Ok(problem),
            (None, ..) => {
                Err("--low and --high are the sides of --constraints; the bounds of z are \
                               --lower and --upper"
                    .into())
            }
            (Some(_), None, None) => Err("--constraints needs --low or --high as well".into()),
            (Some(path), low, high) => {
                let matrix = self.0.read_rectangular(path, problem.size())?;
                let (low, high) =
                    (low.unwrap_or(f64::NEG_INFINITY.into()), high.unwrap_or(f64::INFINITY.into()));
                Ok(problem.with_constraints(matrix, low, high))
            }
        }
    }

    /// `places` are the coordinates of the example, if it has any.
    fn with_help(
        &self,
        problem: Problem<'static>,
        options: &ProblemOptions,
        places: Option<(usize, Vec<f64>)>,
    ) -> Result<Problem<'static>> {
        Ok(match (&options.coordinates, &options.modes) {
            (None, None) => problem,
            (Some(word), None) if is(word, "example") => {
                let (dimension, places) =
                    places.ok_or("--coordinates example needs an example of a solid")?;
                problem.with_coordinates(dimension, places)
            }
            (Some(path), None) => self
                .0
                .read_table(path)
                .map(|(dimension, places)| problem.with_coordinates(dimension, places))?,
            (None, Some(path)) => {
                self.0.read_table(path).map(|(count, modes)| problem.with_modes(count, modes))?
            }
            (Some(_), Some(_)) => {
                return Err("give either --coordinates or --modes, not both".into());
            }
        })
    }

    fn method(&self, options: &MethodOptions, instance: Option<&Instance>) -> Result<Method> {
        let mut method = Method::new(options.scheme.unwrap_or_default());
        method = maybe(method, options.alpha.clone(), |it, List(alphas)| it.block_alphas(alphas));
        method = maybe(method, options.beta.clone(), |it, List(betas)| it.block_betas(betas));
        method = maybe(method, options.anderson, Method::anderson);
        method = maybe(method, options.inner_sweeps, Method::inner_sweeps);
        method = maybe(method, options.gamma, Method::gamma);
        method = maybe(method, options.theta, Method::theta);
        method = maybe(method, self.per_row(&options.omega1)?, Method::omega1);
        method = maybe(method, self.per_row(&options.omega2)?, Method::omega2);
        method = maybe(method, self.per_row(&options.omega3)?, Method::omega3);
        method = maybe(method, self.per_row(&options.omega4)?, Method::omega4);
        method = maybe(method, options.second_splitting, Method::second_splitting);
        method = match &options.shift {
            Some(Given::File(word)) if is(word, "quasi-optimal") => method.quasi_optimal_shift(),
            Some(Given::File(word)) if is(word, "example") => {
                method.shift(published(instance.and_then(Instance::shift), "shift")?)
            }
            Some(Given::File(word)) => match values::multiple_of_diagonal(word.as_os_str()) {
                Some(multiple) => method.relative_shift(multiple),
                None => method.shift(self.0.read_vector(word)?),
            },
            Some(Given::Number(shift)) => method.shift(*shift),
            None => method,
        };
        method = match &options.splitting {
            None => method,
            Some(word) if is(word, "whole") => method.splitting(Splitting::whole()),
            Some(word) if is(word, "example") => {
                let matrix = published(instance.and_then(Instance::splitting), "splitting")?;
                method.splitting(Splitting::matrix(matrix))
            }
            Some(path) => method.splitting(Splitting::matrix(self.0.read_matrix(path)?)),
        };
        Ok(match &options.coupling {
            None => method,
            Some(Given::Number(factor)) => method.coupling(Coupling::scaled(*factor)),
            Some(Given::File(path)) => method.coupling(Coupling::matrix(self.0.read_matrix(path)?)),
        })
    }

    fn partition(&self, options: &PartitionOptions) -> Result<Partition> {
        let mut partition = match (options.rows, options.overlap, &options.weights[..]) {
            (None | Some(Rows::Contiguous), None, []) => Partition::contiguous(),
            (None | Some(Rows::Contiguous), Some(rows), []) => Partition::overlapping(rows),
            (Some(Rows::Interleaved), None, []) => Partition::interleaved(),
            (None, None, paths) => {
                let diagonals = paths.iter().map(|path| self.0.read_vector(path));
                Partition::weights(diagonals.collect::<Result<_, _>>()?)
            }
            _ => return Err("give only one of --partition, --overlap and --weights".into()),
        };
        partition = maybe(partition, options.blocks, Partition::blocks);
        partition = maybe(partition, options.ordering, Partition::ordering);
        Ok(maybe(partition, options.sweeps.clone().map(|List(pairs)| pairs), Partition::sweeps))
    }
}

/// Compares as text, so that `./whole` is a file.
fn is(path: &Path, keyword: &str) -> bool {
    path.as_os_str() == keyword
}

fn published<T>(value: Option<T>, key: &str) -> Result<T, String> {
    value.ok_or_else(|| format!("--{key} example needs an example that has a published {key}"))
}
