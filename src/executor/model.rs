//! Model checks of the barrier and the reduction, over the interleavings that loom explores.
//!
//! Run with `RUSTFLAGS="--cfg multisplit_loom" cargo test --lib executor::model`.

use std::sync::Arc;

use loom::cell::UnsafeCell;
use loom::thread;

use super::barrier::Barrier;
use super::crew::Crew;
use super::queue::Queue;
use super::team::Team;

/// A number whose unsynchronised use fails the model.
struct Tracked(UnsafeCell<u32>);

// SAFETY: loom checks that the accesses do not race.
unsafe impl Sync for Tracked {}

impl Tracked {
    fn get(&self) -> u32 {
        // SAFETY: as above.
        self.0.with(|value| unsafe { *value })
    }

    fn add(&self, amount: u32) {
        // SAFETY: as above.
        self.0.with_mut(|value| unsafe { *value += amount });
    }
}

fn tracked<const N: usize>() -> [Tracked; N] {
    std::array::from_fn(|_| Tracked(UnsafeCell::new(0)))
}

fn check(preemptions: usize, model: impl Fn() + Send + Sync + 'static) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = Some(preemptions);
    builder.check(model);
}

#[test]
fn the_barrier_wakes_everyone_and_publishes_their_writes() {
    for spins in [0, 1] {
        check(2, move || {
            let shared = Arc::new((Barrier::new(3, spins), tracked::<3>()));
            let party = move |me: usize| {
                let (barrier, cells) = &*shared;
                cells[me].add(1);
                barrier.wait();
                assert_eq!(cells.iter().map(Tracked::get).sum::<u32>(), 3);
                barrier.wait();
                cells[me].add(1);
            };
            let others = [1, 2].map(|me| {
                let party = party.clone();
                thread::spawn(move || party(me))
            });
            party(0);
            others.into_iter().for_each(|other| other.join().unwrap());
        });
    }
}

#[test]
fn the_reduction_sees_every_task_exactly_once() {
    check(2, || {
        let crew = Arc::new(Crew::new(2, 1));
        let follower = thread::spawn({
            let crew = crew.clone();
            // SAFETY: this is the only worker 1.
            move || assert!(unsafe { crew.join(1) }.is_none())
        });
        let mut queue = Queue::new(2);
        // SAFETY: this is the only worker 0.
        let team = Team::new(&mut queue, unsafe { crew.join(0) });
        let partial_sums = tracked::<3>();
        for round in 1..=2 {
            team.map(3, |task| partial_sums[task].add(10u32.pow(task as u32)));
            assert_eq!(partial_sums.iter().map(Tracked::get).sum::<u32>(), 111 * round);
        }
        drop(team);
        follower.join().unwrap();
    });
}
