//! A function as it is between two passes.

use alacarte_core::Node;
use alacarte_ir::{self as ir, Class, Snapshot};
use cranelift_entity::SecondaryMap;

/// A snapshot whose rows have been identified.
#[derive(Default)]
pub(super) struct Picture {
    pub snapshot: Snapshot,
    /// By row.
    pub nodes: Vec<Node>,
    /// By row: the row of its block.
    pub block_rows: Vec<u32>,
    pub rows: SecondaryMap<Node, Option<u32>>,
}

impl Picture {
    /// Derives the other tables from `snapshot` and `nodes`.
    pub fn index(&mut self) {
        self.rows.clear();
        self.block_rows.clear();
        let mut block_row = 0;
        for ((row, &node), index) in self.snapshot.rows.iter().zip(&self.nodes).zip(0..) {
            if row.class() == Class::Block {
                block_row = index;
            }
            self.block_rows.push(block_row);
            self.rows[node] = Some(index);
        }
    }

    pub fn row(&self, node: Node) -> Option<&ir::Row> {
        self.rows[node].map(|index| &self.snapshot.rows[index as usize])
    }

    pub fn block_of(&self, index: u32) -> Node {
        self.nodes[self.block_rows[index as usize] as usize]
    }

    /// The rows after row `index` in its block.
    pub fn rest_of_block(&self, index: u32) -> impl Iterator<Item = (Node, &ir::Row)> {
        let start = index as usize + 1;
        let rest = self.nodes[start..]
            .iter()
            .copied()
            .zip(&self.snapshot.rows[start..]);
        rest.take_while(|(_, row)| row.class() != Class::Block)
    }
}
