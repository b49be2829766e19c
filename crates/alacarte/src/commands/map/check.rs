//! `--check`: every plan through the symbolic checker.

use std::io::{self, Write};

use alacarte_core::{Checker, Direction, Strategy};
use alacarte_observe::Edge;

/// Returns whether all plans were proved.
pub fn write(
    out: &mut impl Write,
    edges: impl Iterator<Item = Edge>,
    strategy: Strategy,
) -> io::Result<bool> {
    let (mut proved, mut rejected) = (0, 0);
    for edge in edges {
        for direction in Direction::BOTH {
            let (side, source) = (direction.source().name(), edge.view(direction.source()));
            let mut planner = edge.mapping.planner(direction, strategy);
            let mut checker = Checker::new(&edge.mapping, direction);
            for point in source.ssa.points() {
                match planner.plan(point).map(|plan| checker.check(plan)) {
                    Ok(Ok(())) => proved += 1,
                    Ok(Err(violation)) => {
                        rejected += 1;
                        let function = edge.base.function.name();
                        writeln!(
                            out,
                            "{}:{side}:{}: {violation}",
                            function.escape_debug(),
                            source.number(point)
                        )?;
                    }
                    Err(_) => {}
                }
            }
        }
    }
    writeln!(out, "{proved} plans proved, {rejected} rejected")?;
    Ok(rejected == 0)
}
