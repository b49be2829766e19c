//! The OSR mapping between base and opt: everything that plans for either direction share.

pub(crate) mod clobber;
mod equalities;
mod exactness;
pub(crate) mod lockstep;
pub(crate) mod memory;
mod oracle;
mod pair;
mod side;

use std::rc::Rc;

pub use oracle::{Access, AliasOracle};
pub(crate) use pair::Pair;
pub(crate) use side::BySide;
pub use side::{Direction, Side};

use crate::history::Correspondence;
use crate::ssa::{Function, Value};
use equalities::Equalities;
use lockstep::Lockstep;
use memory::Memory;

pub struct Mapping {
    pub(crate) pair: Pair,
    pub(crate) memory: Memory,
    correspondence: Correspondence,
}

impl Mapping {
    pub fn new(
        base: Rc<Function>,
        opt: Rc<Function>,
        correspondence: Correspondence,
        oracle: Box<dyn AliasOracle>,
    ) -> Self {
        let equalities = Equalities::new(&base, &opt, &correspondence);
        let lockstep = Lockstep::new(&base, &opt, &correspondence);
        let pair = Pair {
            functions: BySide([base, opt]),
            oracle,
            equalities,
            lockstep,
        };
        let memory = Memory::new(&pair, &correspondence);
        Self {
            pair,
            memory,
            correspondence,
        }
    }

    pub fn function(&self, side: Side) -> &Function {
        &self.pair.functions[side]
    }

    pub fn correspondence(&self) -> &Correspondence {
        &self.correspondence
    }

    pub fn oracle(&self) -> &dyn AliasOracle {
        &*self.pair.oracle
    }

    /// The values of the other version that may stand in for `value`, where both are available.
    pub fn stand_ins(&self, side: Side, value: Value) -> impl Iterator<Item = Value> {
        self.pair
            .equalities
            .stand_ins(side, value)
            .iter()
            .map(|stand_in| stand_in.value)
    }
}
