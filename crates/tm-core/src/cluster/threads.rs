//! A cluster of threads, to try a program for several ranks without MPI.

use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};

use super::{Cluster, Reduction, Transport};

type Message = (Reduction, Vec<f64>);

/// A rank with a channel to and from each rank, itself included.
struct Channels {
    rank: usize,
    senders: Vec<Sender<Message>>,
    receivers: Mutex<Vec<Receiver<Message>>>,
}

impl Transport for Channels {
    fn rank(&self) -> usize {
        self.rank
    }

    fn ranks(&self) -> usize {
        self.senders.len()
    }

    fn all_reduce(&self, values: &mut [f64], reduction: Reduction) {
        // A rank that has ended is found out below.
        self.senders.iter().for_each(|sender| _ = sender.send((reduction, values.to_vec())));
        values.fill(reduction.neutral());
        for receiver in self.receivers.lock().unwrap_or_else(PoisonError::into_inner).iter() {
            let (kind, other) = receiver.recv().expect("a rank ended before a collective call");
            assert!((kind, other.len()) == (reduction, values.len()), "the ranks are out of step");
            values.iter_mut().zip(other).for_each(|(own, new)| *own = reduction.combine(*own, new));
        }
    }
}

impl Cluster {
    /// Runs `program` as each of `ranks` ranks, a thread each, and returns what they return.
    ///
    /// # Panics
    /// If the ranks do not make the same collective calls, where MPI would hang.
    pub fn on_threads<T: Send>(ranks: usize, program: impl Fn(&Self) -> T + Sync) -> Vec<T> {
        let mut inboxes: Vec<Vec<_>> = (0..ranks).map(|_| Vec::new()).collect();
        let mut connect = |_| -> Vec<_> {
            let pair = |inbox: &mut Vec<_>| {
                let (sender, receiver) = channel();
                inbox.push(receiver);
                sender
            };
            inboxes.iter_mut().map(pair).collect()
        };
        let outboxes: Vec<_> = (0..ranks).map(&mut connect).collect();
        std::thread::scope(|scope| {
            let start = |(rank, (senders, receivers))| {
                let channels = Channels { rank, senders, receivers: Mutex::new(receivers) };
                let program = &program;
                scope.spawn(move || program(&Self::new(Arc::new(channels))))
            };
            let threads: Vec<_> =
                outboxes.into_iter().zip(inboxes).enumerate().map(start).collect();
            let results = threads.into_iter().map(|thread| thread.join());
            results.map(|result| result.unwrap_or_else(|p| std::panic::resume_unwind(p))).collect()
        })
    }
}
