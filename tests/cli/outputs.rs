//! What is written, and what is left alone.

use std::process::Stdio;

use crate::support::{Folder, MATRIX, Outcome, SOLVE, assert_close};

#[test]
fn an_unwritable_path_is_found_before_the_input_is_read() {
    let folder = Folder::new();
    for flag in ["solve --output", "solve --output-w", "solve --plot", "scale --csv"] {
        let outcome = folder.run(&format!("{flag} nowhere/z.svg --matrix missing --q missing"));
        outcome.refuses("nowhere/z.svg: cannot be written");
    }
}

#[test]
fn an_output_never_replaces_the_problem_or_another_output() {
    let folder = Folder::new();
    folder.run(&format!("{SOLVE} --output ./A.mtx")).refuses("--matrix");
    folder.run(&format!("{SOLVE} --output z.txt --output-w ./z.txt")).refuses("overwrite");
    folder.run(&format!("{SOLVE} --plot z.png")).refuses(".svg");
    assert_eq!(folder.text("A.mtx"), MATRIX);
}

#[test]
fn a_mat_file_serves_by_name_and_is_never_overwritten() {
    let folder = Folder::new();
    folder.run(&format!("{SOLVE} --output gap.mat --output-w w.petsc")).exits(0);
    assert_eq!(folder.vector("gap.mat:gap").len(), folder.vector("w.petsc").len());
    folder.run(&format!("{SOLVE} --upper gap.mat:gap")).exits(0);
    folder.run(&format!("{SOLVE} --start gap.mat:gap --output gap.mat")).refuses("overwrite");
}

#[test]
fn a_failed_run_leaves_the_earlier_file() {
    let folder = Folder::new();
    folder.write("z.txt", "earlier");
    let diverging = "--lower -inf --method psor --alpha 5";
    for (flags, code) in [
        (diverging, 1),
        (&format!("{diverging} --max-iterations 20"), 1),
        ("--max-iterations 0", 1),
        ("--upper -1", 2),
    ] {
        folder.run(&format!("{SOLVE} --output z.txt {flags}")).exits(code);
        assert_eq!(folder.text("z.txt"), "earlier", "{flags}");
    }
    folder.run(&format!("{SOLVE} --output new.txt {diverging}")).says("Nothing was written");
    assert!(!folder.path("new.txt").exists());
}

#[test]
fn a_run_that_met_a_limit_resumes_in_place() {
    let folder = Folder::new();
    let solve = format!("{SOLVE} --lower -inf --method psor");
    folder.run(&format!("{solve} --max-iterations 4 --output whole.txt")).exits(1);
    folder.run(&format!("{solve} --max-iterations 2 --output z.txt")).exits(1).says("--start");
    folder.run(&format!("{solve} --max-iterations 2 --output z.txt --start z.txt")).exits(1);
    assert_eq!(folder.vector("z.txt"), folder.vector("whole.txt"));
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let folder = Folder::new();
    let to_stdout = format!("{SOLVE} --output /dev/stdout");
    let mut commands = vec![SOLVE, "generate --list", "check --example k17 --json", "--help"];
    commands.extend(cfg!(unix).then_some(to_stdout.as_str()));
    for arguments in commands {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = folder.command(arguments);
        command.stdout(writer.try_clone().unwrap()).stderr(writer).stdin(Stdio::null());
        Outcome::from(command.output().unwrap()).exits(0);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let folder = Folder::new();
    folder.run(&format!("{SOLVE} --output /dev/full")).refuses("/dev/full");
    folder.shell(&format!("multisplit {SOLVE} > /dev/full")).refuses("standard output");
}

#[cfg(unix)]
#[test]
fn z_can_have_standard_output_to_itself() {
    let folder = Folder::new();
    let outcome = folder.run(&format!("{SOLVE} --output /dev/stdout")).exits(0).says("converged");
    let z: Vec<f64> = outcome.stdout.lines().map(|line| line.parse().unwrap()).collect();
    assert_close(&z, &[1.0, 0.0, 2.0]);
    folder.run(&format!("{SOLVE} --output /dev/stdout --json")).refuses("share");
}
