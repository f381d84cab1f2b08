//! Ctrl-C.

use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::Duration;

use crate::support::{Folder, Outcome, number};

const SIGINT: i32 = 2;
/// Jacobi sweeps that would go on for minutes.
const ENDLESS: &str =
    "solve --example obstacle --set m=300 --method mj --max-iterations 1e9 --json";

/// Whether SIGINT is in one of the process's masks, such as that of the signals that it catches.
fn has_sigint(process: u32, mask: &str) -> bool {
    let status = fs::read_to_string(format!("/proc/{process}/status")).unwrap();
    let bits = status.lines().find_map(|line| line.strip_prefix(mask)).unwrap();
    u64::from_str_radix(bits.trim(), 16).unwrap() & (1 << (SIGINT - 1)) != 0
}

fn start_solving(folder: &Folder, flags: &str) -> Child {
    let mut command = folder.command(&format!("{ENDLESS} {flags}"));
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    while !has_sigint(child.id(), "SigCgt:") {
        assert_eq!(child.try_wait().unwrap(), None);
        sleep(Duration::from_millis(5));
    }
    child
}

fn interrupt(child: &Child) {
    sleep(Duration::from_millis(100));
    let kill = format!("kill -INT {}", child.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
}

#[test]
fn ctrl_c_saves_the_iterate_and_start_resumes_from_it() {
    let folder = Folder::new();
    let child = start_solving(&folder, "--output z.mtx");
    interrupt(&child);
    let stopped = Outcome::from(child.wait_with_output().unwrap()).exits(1).says("--start").json();
    assert_eq!([&stopped["status"], &stopped["output"]], ["stopped", "z.mtx"]);

    let resumed = folder.run(&format!("{ENDLESS} --start z.mtx --max-iterations 0")).json();
    assert!((number(&resumed["residual"]) / number(&stopped["residual"]) - 1.0).abs() < 1e-9);
}

#[test]
fn a_second_ctrl_c_does_not_wait() {
    let folder = Folder::new();
    // Nobody reads this pipe, so saving the iterate would never end.
    folder.shell("mkfifo z.txt").exits(0);
    let mut child = start_solving(&folder, "--output z.txt");
    while child.try_wait().unwrap().is_none() {
        interrupt(&child);
    }
    assert_eq!(child.wait().unwrap().code(), Some(130));
}

#[test]
fn ctrl_c_while_reading_ends_the_process_and_writes_nothing() {
    let folder = Folder::new();
    let mut command = folder.command("solve --matrix /dev/stdin --q q.txt --output z.txt");
    let mut child = command.stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    interrupt(&child);
    // A shell starts background jobs with the signal ignored, and their children inherit that.
    let expected = (!has_sigint(std::process::id(), "SigIgn:")).then_some(SIGINT);
    assert_eq!(child.wait().unwrap().signal(), expected);
    assert!(!folder.path("z.txt").exists());
}
