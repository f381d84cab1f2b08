//! How problems reach the peers, which are other programs, and how answers come back.
//!
//! A problem is a folder of raw arrays in the machine's byte order: `offsets` and `columns` of
//! 32-bit integers, and `values`, `q`, `lower` and `upper` of doubles, as are the `coordinates` of
//! a solid. A peer writes `z` there, and prints its seconds and its iterations. The only φ is that
//! of `ncp`, which the peers have built in.

use std::fs;
use std::path::Path;
use std::process::Command;

use multisplit::Problem;
use tempfile::TempDir;

use crate::Result;
use crate::workload::bounds;

/// One timed solve.
pub struct Answer {
    pub seconds: f64,
    pub iterations: usize,
    /// The methods or settings that were used.
    pub method: String,
    pub z: Vec<f64>,
}

/// Writes a problem into a new folder, which is removed when it is dropped.
pub fn export(problem: &Problem<'_>) -> Result<TempDir> {
    let folder = tempfile::tempdir()?;
    let (offsets, columns, values) = problem.matrix().to_sprs()?.into_raw_storage();
    let offsets = offsets.into_iter().map(i32::try_from);
    let offsets: Vec<i32> = offsets.collect::<std::result::Result<_, _>>()?;
    let [lower, upper] = bounds(problem);
    let arrays: [(&str, &[u8]); 6] = [
        ("offsets", bytemuck::cast_slice(&offsets)),
        ("columns", bytemuck::cast_slice(&columns)),
        ("values", bytemuck::cast_slice(&values)),
        ("q", bytemuck::cast_slice(problem.q())),
        ("lower", bytemuck::cast_slice(&lower)),
        ("upper", bytemuck::cast_slice(&upper)),
    ];
    for (name, bytes) in arrays {
        fs::write(folder.path().join(name), bytes)?;
    }
    Ok(folder)
}

/// Runs a peer, and collects the answer that it leaves in `folder`.
pub fn ask(peer: &mut Command, folder: &Path, method: String) -> Result<Answer> {
    let printed = output_of(peer)?;
    let (seconds, iterations) =
        printed.trim().split_once(' ').ok_or(format!("the peer printed {printed:?}"))?;
    let z = bytemuck::pod_collect_to_vec(&fs::read(folder.join("z"))?);
    Ok(Answer { seconds: seconds.parse()?, iterations: iterations.parse()?, method, z })
}

/// What a command prints, if it succeeds.
pub fn output_of(command: &mut Command) -> Result<String> {
    let program = command.get_program().to_string_lossy().into_owned();
    let output = command.output().map_err(|error| format!("{program}: {error}"))?;
    if !output.status.success() {
        let complaint = String::from_utf8_lossy(&output.stderr);
        let last_line = complaint.trim().lines().last().unwrap_or_default();
        return Err(format!("{program} ended with {}: {last_line}", output.status).into());
    }
    Ok(String::from_utf8(output.stdout)?)
}
