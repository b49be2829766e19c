//! Uses the parts of the standard library that most programs do.

use std::collections::{BTreeMap, HashMap};
use std::{cell::Cell, env, panic, process::ExitCode, thread};

thread_local!(static DROPS: Cell<u32> = const { Cell::new(0) });

struct Counted;

impl Drop for Counted {
    fn drop(&mut self) {
        DROPS.set(DROPS.get() + 1);
    }
}

fn checksum(values: &[u64], rounds: u64) -> u64 {
    let mut sum = 0u64;
    for round in 0..rounds {
        for value in values {
            sum = sum.wrapping_mul(31).wrapping_add(value ^ round);
        }
    }
    sum
}

fn main() -> ExitCode {
    let rounds: u64 = env::args().nth(1).unwrap().parse().unwrap();
    let values: Vec<u64> = (1..=20).map(|n| n * n % 7).collect();

    let mut counts = BTreeMap::new();
    for &value in &values {
        *counts.entry(value).or_insert(0) += 1;
    }
    println!("{counts:?} {:>8.3}", rounds as f64 / 7.0);

    let mut names = HashMap::new();
    names.insert(format!("n{rounds}"), rounds);
    println!("{names:?}");

    panic::set_hook(Box::new(|_| {}));
    let caught = panic::catch_unwind(|| {
        let _counted = Counted;
        (0..).map(|index| values[index]).sum::<u64>()
    });
    let message = caught.unwrap_err().downcast::<String>().unwrap();
    println!("{message}; dropped {}", DROPS.get());

    let worker = thread::spawn(move || checksum(&values, rounds));
    println!("{:#x}", worker.join().unwrap());
    ExitCode::from(3)
}
