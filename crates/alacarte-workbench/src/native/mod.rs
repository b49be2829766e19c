//! Runs functions of the program in a process of their own.
//!
//! Each call compiles what it can reach and the process does not have yet, so variables keep their
//! values from call to call, and no compiling falls within a measured time.

mod call;
mod compile;
mod scalar;
mod server;

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::time::Duration;

use alacarte_ir::Module;
use anyhow::{Result, anyhow};
use serde::de::DeserializeOwned;

use crate::child::{Child, isolated};
pub(crate) use call::Call;
pub(crate) use compile::assembly;
use server::{Request, Return};

pub struct Outcome {
    /// Nothing for a function that returns nothing.
    pub result: Option<String>,
    /// The position, from 1, and the new contents of each array argument that the call changed.
    pub changed: Vec<(usize, String)>,
    /// Of each repetition, from the shortest.
    pub times: Vec<Duration>,
    /// In all repetitions together.
    pub transitions: u64,
}

pub(crate) struct Runner {
    server: Child,
    /// The names of the globals that the server has.
    linked: HashSet<Vec<u8>>,
}

impl Runner {
    pub fn start(libraries: &[PathBuf]) -> Result<Self> {
        let mut runner = Self {
            server: Child::spawn(server::serve)?,
            linked: HashSet::new(),
        };
        libraries
            .iter()
            .try_for_each(|library| runner.open(library))?;
        Ok(runner)
    }

    pub fn is_usable(&self) -> bool {
        self.server.is_alive()
    }

    pub fn open(&mut self, library: &Path) -> Result<()> {
        self.ask("the library's constructor", &Request::Open(library.into()))
    }

    pub fn call(&mut self, program: &Module, call: &Call, repeat: u32) -> Result<Outcome> {
        let unit = isolated(|| compile::unit(program, call, &self.linked))?;
        let (entry, defined) = (unit.entry.clone(), unit.defined.clone());
        self.ask::<()>("the linker", &Request::Resolve(unit.needed.clone()))?;
        // An object that fails to link leaves its names taken.
        let linked = self.ask::<()>("a constructor of the program", &Request::Link(unit));
        linked.inspect_err(|_| _ = self.server.ending())?;
        self.linked.extend(defined);
        let request = Request::Call {
            entry,
            frame: call.frame.clone(),
            repeat,
        };
        let Return {
            frame,
            mut times,
            transitions,
        } = self.ask(&format!("`{}`", call.function.name()), &request)?;
        times.sort();
        Ok(Outcome {
            result: call.result(&frame),
            changed: call.changed(&frame),
            times,
            transitions,
        })
    }

    /// `culprit` gets the blame if the server ends.
    fn ask<R: DeserializeOwned>(&mut self, culprit: &str, request: &Request) -> Result<R> {
        let channel = &mut self.server.channel;
        match channel
            .send(request)
            .and_then(|()| channel.receive::<Result<R, String>>())
        {
            Ok(reply) => reply.map_err(|cause| anyhow!(cause)),
            Err(_) => Err(anyhow!(
                "{culprit} {}; the program's variables start afresh",
                self.server.ending()
            )),
        }
    }
}
