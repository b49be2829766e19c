//! Makes the code that the program waits for.

use super::state::{Job, Request, Tiers};
use super::{base, down, flatten, optimize};
use crate::runtime::{Answer, Supplier};
use crate::{Compiler, Mode};

impl Supplier for Tiers {
    fn first_call(&self, compiler: &mut Compiler, id: usize) -> Answer {
        let for_calls = Job {
            function: id,
            from_loop: None,
        };
        match self.mode {
            Mode::Base => return base::compile_plain(self, compiler, id),
            Mode::Optimized => {
                return optimize::run(self, compiler, for_calls).map(|done| done.code);
            }
            Mode::Tiered { .. } | Mode::Eager => {}
        }
        let record = &self.records[id];
        let earlier = record.base_code();
        let mut base = earlier.map_or_else(|| base::compile(self, compiler, id), Ok)?;
        if self.is_eager() && earlier.is_none() && !record.has_stuck_loop() {
            _ = flatten::run(self, compiler, id).inspect_err(|cause| self.stay(id, cause));
            base = record.base_code().unwrap_or(base);
        }
        if !(record.has_stuck_loop() || self.is_eager() && earlier.is_some()) {
            return Ok(base);
        }
        optimize::run(self, compiler, for_calls)
            .map(|done| done.code)
            .or_else(|cause| {
                self.stay(id, &cause);
                self.publish(id, base);
                Ok(base)
            })
    }

    fn answer(&self, compiler: &mut Compiler, key: usize) -> Answer {
        match self.request(key) {
            Request::Note(guard) => Ok(down::note(self, guard)),
            Request::Resume(id, resumption) => base::resume(self, compiler, id, resumption),
            Request::Optimize(job) => optimize::run(self, compiler, job)
                .map(|done| done.code)
                .or_else(|cause| {
                    self.stay(job.function, &cause);
                    Ok(0)
                }),
        }
    }
}
