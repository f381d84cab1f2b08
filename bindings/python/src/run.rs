//! Runs a solve without the GIL, while signals are still handled.
//!
//! Python handles signals on its main thread alone. A solve on the caller's thread looks for them
//! between iterations. A solve on workers blocks the thread that starts it, so another thread does
//! that, and the caller's stays free to look, and to call F.

use std::ops::ControlFlow;
use std::panic::resume_unwind;
use std::sync::OnceLock;
use std::sync::mpsc::{RecvTimeoutError, SyncSender, sync_channel};
use std::thread;
use std::time::Duration;

use multisplit::Progress;
use numpy::IntoPyArray;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

use crate::results;

/// Too short for a person to notice, and long beside the wait for the GIL.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(100);

pub type Callback<'a> = dyn FnMut(&Progress) -> ControlFlow<()> + Send + 'a;
type Errand<'a> = Box<dyn FnOnce() + Send + 'a>;

/// The thread that called the solver. Python's functions may rely on its state, as on `np.errstate`.
pub struct Caller<'a> {
    /// `None` if the solve runs on that thread.
    errands: Option<SyncSender<Errand<'a>>>,
}

impl<'a> Caller<'a> {
    /// The function gets an array of its own, so it may keep or change it.
    pub fn call(&self, function: &'a Py<PyAny>, z: &[f64]) -> PyResult<Py<PyAny>> {
        let z = z.to_vec();
        let call = move || Python::attach(|py| function.call1(py, (z.into_pyarray(py),)));
        let Some(errands) = &self.errands else { return call() };
        let (reply, answer) = sync_channel(1);
        _ = errands.send(Box::new(move || _ = reply.send(call())));
        answer.recv().expect("the caller serves errands until the solve ends")
    }
}

/// The error is an exception from a signal handler or from `progress`.
pub fn supervise<'a, T: Send>(
    py: Python<'_>,
    on_workers: bool,
    progress: Option<&Bound<'_, PyAny>>,
    solve: impl FnOnce(&mut Callback<'_>, Caller<'a>) -> T + Send,
) -> PyResult<T> {
    if progress.is_some_and(|progress| !progress.is_callable()) {
        return Err(PyTypeError::new_err("progress must be a function"));
    }
    let (progress, raised) = (progress.map(Bound::as_unbound), OnceLock::new());
    let keep = |error| drop(raised.set(error));
    // A daemon thread may still be solving when the interpreter has gone.
    let handle_signals = || _ = Python::try_attach(|py| py.check_signals().unwrap_or_else(keep));

    let mut next_look = SIGNAL_INTERVAL;
    let mut callback = |now: &Progress| {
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
    let outcome = py.detach(|| match on_workers {
        true => in_background(|caller| solve(&mut callback, caller), handle_signals),
        false => Ok(solve(&mut callback, Caller { errands: None })),
    })?;
    raised.into_inner().map_or(Ok(outcome), Err)
}

/// Runs `work` on a new thread. This one serves its errands, and runs `meanwhile` at intervals.
fn in_background<'a, T: Send>(
    work: impl FnOnce(Caller<'a>) -> T + Send,
    meanwhile: impl Fn(),
) -> std::io::Result<T> {
    let (errands, wanted) = sync_channel::<Errand<'a>>(1);
    thread::scope(|scope| {
        let background = thread::Builder::new().spawn_scoped(scope, move || {
            let _running = errands.clone();
            work(Caller { errands: Some(errands) })
        })?;
        loop {
            match wanted.recv_timeout(SIGNAL_INTERVAL) {
                Ok(errand) => errand(),
                Err(RecvTimeoutError::Timeout) => meanwhile(),
                Err(RecvTimeoutError::Disconnected) => break,
            }
        }
        Ok(background.join().unwrap_or_else(|panic| resume_unwind(panic)))
    })
}
