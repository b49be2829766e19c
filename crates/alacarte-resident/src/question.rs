//! How the program asks the compiler for code, and waits for it.
//!
//! Asking only counts, and the compiler looks for counts that have moved. So nothing is left half
//! done if the asker is killed, forks, or jumps out of a signal handler.

use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use crate::{Doorbell, Question, debugger, process, system};

impl Question {
    /// The answer that ends the program, because the code that it needs cannot be had.
    pub const FAILED: u64 = u64::MAX;

    /// Waits for a fresh answer.
    pub(crate) fn ask(&self) -> u64 {
        let doorbell = &process::header().doorbell;
        let ticket = self.asked.fetch_add(1, SeqCst).wrapping_add(1);
        doorbell.rings.fetch_add(1, SeqCst);
        system::wake(&doorbell.rings);
        while let answered = self.answered.load(Acquire)
            && (answered.wrapping_sub(ticket) as i32) < 0
        {
            if doorbell.is_dead() {
                process::give_up(b"error: alacarte's compiler has died\n");
            }
            doorbell.wait(&self.answered, answered);
        }
        debugger::announce();
        match self.latest() {
            Self::FAILED => process::give_up(b""),
            answer => answer,
        }
    }

    /// Zero before the first answer.
    pub fn latest(&self) -> u64 {
        self.answer.load(Acquire)
    }

    pub fn is_open(&self) -> bool {
        self.asked.load(SeqCst) != self.answered.load(Relaxed)
    }

    /// For one who looks at the [latest](Self::latest) answer before asking.
    pub fn answer_ahead(&self, answer: u64) {
        self.answer.store(answer, Release);
    }

    /// Answers all who have asked so far.
    pub fn answer_with(&self, find_answer: impl FnOnce() -> u64) {
        let asked = self.asked.load(SeqCst);
        self.answer.store(find_answer(), Release);
        self.answered.store(asked, Release);
        system::wake(&self.answered);
    }
}

impl Doorbell {
    /// Calls `answer_all` again whenever a question may have been asked. It is given a way to tell that
    /// it will be called again at once, and may then leave the rest to that call.
    pub fn serve(&self, mut answer_all: impl FnMut(&dyn Fn() -> bool)) -> ! {
        loop {
            let rings = self.rings.load(SeqCst);
            answer_all(&|| self.rings.load(Relaxed) != rings);
            self.wait(&self.rings, rings);
        }
    }

    /// Waking a processor that has gone idle takes longer than compiling a function. So with one to
    /// spare, this stays awake for a fraction of a millisecond.
    fn wait(&self, word: &AtomicU32, value: u32) {
        const TURNS_AWAKE: u32 = 20_000;
        for _ in (0..TURNS_AWAKE).take_while(|_| self.has_spare_processor.load(Relaxed)) {
            if word.load(Relaxed) != value {
                return;
            }
            core::hint::spin_loop();
        }
        if word.load(Relaxed) == value {
            system::wait(word, value);
        }
    }

    pub(crate) fn is_dead(&self) -> bool {
        const OWNER_DIED: u32 = 1 << 30;
        // SAFETY: a mutex begins with its futex word, which others also change only atomically.
        let word = unsafe { AtomicU32::from_ptr(self.lifeline.get().cast()) };
        word.load(Relaxed) & OWNER_DIED != 0
    }
}
