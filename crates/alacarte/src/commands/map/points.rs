//! Single points: `--at` and `--points`.

use std::io::{self, Write};

use alacarte_core::{Direction, Strategy};
use alacarte_observe::{Edge, Listings};
use serde_json::json;

/// Splits a point's name into the direction in which one leaves it, and the rest.
pub fn split_point(name: &str) -> (Direction, &str) {
    match name.split_once(':') {
        Some(("base" | "up", rest)) => (Direction::Up, rest),
        Some(("opt" | "down", rest)) => (Direction::Down, rest),
        _ => (Direction::Up, name),
    }
}

pub fn write_plan(
    out: &mut impl Write,
    edge: &Edge,
    strategy: Strategy,
    name: &str,
    as_json: bool,
) -> anyhow::Result<()> {
    let (direction, name) = split_point(name);
    let listings = Listings::of(edge);
    let (source, target) = (
        listings.side(direction.source()),
        listings.side(direction.target()),
    );
    let point = source.find_point(name).map_err(anyhow::Error::msg)?;
    let mut planner = edge.mapping.planner(direction, strategy);
    let plan = planner.plan(point);
    if !as_json {
        match plan {
            Ok(plan) => write!(out, "{}", listings.plan(plan))?,
            Err(blocker) => writeln!(
                out,
                "from {}\ninfeasible: {}",
                source.place(point),
                listings.reason(blocker)
            )?,
        }
        return Ok(());
    }
    let mut report = match plan {
        Ok(plan) => json!({
            "landing": target.number(plan.frame.landing.value),
            "compensation": listings.compensation(plan),
            "bindings": serde_json::Map::from_iter(listings.bindings(plan).into_iter().map(|(k, v)| (k.into(), v.into()))),
            "keep": listings.keep_set(plan),
        }),
        Err(blocker) => json!({"reason": blocker.name(), "explanation": listings.reason(blocker)}),
    };
    report["schema"] = 1.into();
    report["direction"] = direction.name().into();
    report["point"] = source.number(point).into();
    report["feasible"] = plan.is_ok().into();
    Ok(writeln!(out, "{report}")?)
}

pub fn write_all(out: &mut impl Write, edge: &Edge, strategy: Strategy) -> io::Result<()> {
    let listings = Listings::of(edge);
    for direction in Direction::BOTH {
        writeln!(
            out,
            "{} of {}",
            direction.source().name(),
            edge.base.function.name().escape_debug()
        )?;
        writeln!(
            out,
            "{}",
            listings.menu(&mut edge.mapping.planner(direction, strategy), direction)
        )?;
    }
    Ok(())
}
