//! Runs a solve without the GIL, while signals are still handled.
//!
//! Python handles signals on its main thread alone. A solve on the caller's thread looks for them
//! between iterations. A solve on workers blocks the thread that starts it, so another thread does
//! that, and the caller's stays free to look.

use std::ops::ControlFlow;
use std::panic::resume_unwind;
use std::sync::OnceLock;
use std::sync::mpsc::{RecvTimeoutError, sync_channel};
use std::thread;
use std::time::Duration;

use multisplit::{Run, Solver};
use pyo3::prelude::*;

use crate::results;

/// Too short for a person to notice, and long beside the wait for the GIL.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(100);

/// What a solve may be given.
pub struct Options<'a> {
    pub start: Option<&'a [f64]>,
    pub w: Option<&'a mut [f64]>,
    pub progress: Option<&'a Py<PyAny>>,
}

/// `finish` starts the solve. The outer error is an exception from a signal handler or `progress`.
pub fn solve<T: Send>(
    py: Python<'_>,
    solver: &mut Solver,
    Options { start, w, progress }: Options<'_>,
    finish: impl FnOnce(Run<'_>) -> multisplit::Result<T> + Send,
) -> PyResult<multisplit::Result<T>> {
    let on_workers = solver.threads() > 1 || !solver.pinned_cpus().is_empty();
    let raised = OnceLock::new();
    let keep = |error| drop(raised.set(error));
    // A daemon thread may still be solving when the interpreter has gone.
    let handle_signals = || _ = Python::try_attach(|py| py.check_signals().unwrap_or_else(keep));

    let mut next_look = SIGNAL_INTERVAL;
    let mut callback = |now: &multisplit::Progress| {
        if !on_workers && now.elapsed() >= next_look {
            next_look = now.elapsed() + SIGNAL_INTERVAL;
            handle_signals();
        }
        let asked_to_stop = progress.is_some_and(|progress| {
            Python::attach(|py| {
                progress.bind(py).call1((results::progress(py, now)?,))?.is_truthy()
            })
            .map_err(keep)
            .unwrap_or(true)
        });
        match asked_to_stop || raised.get().is_some() {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    };
    let run = start.into_iter().fold(solver.run().progress(&mut callback), Run::start);
    let run = w.into_iter().fold(run, |run, w| run.w_into(w));
    let outcome = py.detach(|| match on_workers {
        true => in_background(|| finish(run), handle_signals),
        false => Ok(finish(run)),
    })?;
    raised.into_inner().map_or(Ok(outcome), Err)
}

/// Runs `work` on a new thread, and `meanwhile` at intervals on this one.
fn in_background<T: Send>(
    work: impl FnOnce() -> T + Send,
    meanwhile: impl Fn(),
) -> std::io::Result<T> {
    thread::scope(|scope| {
        let (running, finished) = sync_channel::<()>(0);
        let background = thread::Builder::new().spawn_scoped(scope, move || {
            let _running = running;
            work()
        })?;
        while finished.recv_timeout(SIGNAL_INTERVAL) == Err(RecvTimeoutError::Timeout) {
            meanwhile();
        }
        Ok(background.join().unwrap_or_else(|panic| resume_unwind(panic)))
    })
}
