//! Generates one C function of any size, to show how `map` scales.

/// The variables that stay live from the top of the function to its end.
const VARIABLES: usize = 12;

/// A function of `sections` loops in a row. Each gives the passes something to hoist, merge, sink
/// and delete, so that plans need compensation all the way through.
///
/// The loops make no stores, and a call follows each. Otherwise LLVM's own LICM takes quadratic time
/// or worse in the number of loops, and that is all the measure would show.
pub fn source(sections: usize) -> String {
    let mut text = String::from(
        "void report(unsigned);
unsigned long large(const unsigned *table, unsigned trips, unsigned long seed) {
  unsigned long late, dead;
  unsigned i;\n",
    );
    for variable in 0..VARIABLES {
        text += &format!("  unsigned long v{variable} = seed + {variable};\n");
    }
    for section in 0..sections {
        let [a, b, c] = [0, 5, 7].map(|offset| (section + offset) % VARIABLES);
        text += &format!(
            "  late = v{b} * {section} + v{a}, dead = v{c}, i = 0;
  do {{
    v{a} += (v{b} ^ v{c}) * table[i & 63] + table[{section}] + (seed ^ {section});
    dead += v{a};
    if (v{a} & 4)
      v{a} -= (v{b} ^ v{c}) + i;
  }} while (++i < trips);
  report(i);
  if (v{a} & 1)
    v{c} ^= late;\n"
        );
    }
    let all: Vec<_> = (0..VARIABLES)
        .map(|variable| format!("v{variable}"))
        .collect();
    text + &format!("  return {};\n}}\n", all.join(" ^ "))
}
