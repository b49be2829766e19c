//! Reads each function when it is first needed, and does to it what loading does to a whole program.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use alacarte_ir as ir;
use alacarte_load::Inputs;
use rustc_hash::FxHashMap;

use crate::error::CompileError;
use crate::executable::Division;

/// What the readers of all contexts share.
#[derive(Clone)]
pub(crate) struct Source {
    pub inputs: Arc<Inputs>,
    /// By id: whether any of them has found the function valid.
    is_valid: Arc<[AtomicBool]>,
}

impl Source {
    pub fn new(inputs: Arc<Inputs>, division: &Division) -> Self {
        let is_valid = division.functions.iter().map(|_| false.into()).collect();
        Self { inputs, is_valid }
    }
}

pub(crate) struct Reader {
    pub source: Source,
    /// The id of each function, and what the user calls it.
    names: FxHashMap<ir::Value, (usize, String)>,
    /// The declaration that stands for the address of an `available_externally` function, and the body
    /// that calls are to go to.
    bodies: FxHashMap<ir::Value, ir::Value>,
    /// Each function that has been read, and whether it is free of cycles of forced inlining.
    known: FxHashMap<ir::Value, bool>,
    /// After a fault LLVM's reader is in no state to go on.
    fault: Option<String>,
}

impl Reader {
    pub fn new(source: Source, division: &Division) -> Self {
        let names = (division.functions.iter().enumerate())
            .map(|(id, each)| (each.definition, (id, each.name.clone())));
        Self {
            source,
            names: names.collect(),
            bodies: division.bodies.clone(),
            known: FxHashMap::default(),
            fault: None,
        }
    }

    /// The result does not depend on what else has been read, so two contexts get the same IR.
    pub fn read(&mut self, function: ir::Value) -> Result<(), CompileError> {
        if self.fault.is_none() && function.is_unread() {
            let (id, name) = &self.names[&function];
            let (inputs, is_valid) = (&self.source.inputs, &self.source.is_valid[*id]);
            match inputs.read_body(function, name, is_valid.load(Relaxed)) {
                Ok(()) => is_valid.store(true, Relaxed),
                Err(fault) => self.fault = Some(fault.to_string()),
            }
        }
        if let Some(fault) = &self.fault {
            return Err(CompileError::Input(fault.clone()));
        } else if self.known.contains_key(&function) {
            return Ok(());
        }
        self.known.insert(function, false);
        let (mut forced, mut is_acyclic) = (Vec::new(), true);
        for (call, mut callee) in function.direct_calls() {
            if let Some(&body) = self.bodies.get(&callee) {
                call.set_callee(body);
                callee = body;
            }
            if callee.has_attribute("alwaysinline") && !callee.is_declaration() {
                forced.push((call, callee));
            }
        }
        for (call, callee) in forced {
            self.read(callee)?;
            if self.known[&callee] {
                ir::into_ssa(callee);
                call.inline_body(callee);
            }
            is_acyclic &= self.known[&callee];
        }
        self.known.insert(function, is_acyclic);
        Ok(())
    }
}
