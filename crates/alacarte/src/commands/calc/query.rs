//! `alacarte calc query`.

use std::io::Write;
use std::path::PathBuf;

use super::files;

const HELP: &str = "\
In a query, x is the program's variable and ?x is a meta-variable.

Operators:   ! && || ->   AX f   EX f   A(f U g)   E(f U g)   m |= f
             <AX, <EX, <A and <E look backward.
Predicates:  def(x) use(x) stmt(I) point(m) trans(e) is_live(x) urdef(x, m) conlit(e) freevar(x, e)
             dominates(m, n) live(x) assigns(x) defined(x) safe(e) isvar(e) same(e, f)

Examples:
  alacarte calc query sum.calc 'is_live(s)'
  alacarte calc query sum.calc 'use(?x) && urdef(?x, ?l)'
  alacarte calc query sum.calc 'conlit(?c) && <A(!def(step) U stmt(step := ?c))'";

/// Print the points and substitutions that satisfy a CTL formula
#[derive(clap::Args)]
#[command(after_help = HELP)]
pub struct Query {
    /// The program; `-` is standard input
    file: PathBuf,
    /// The formula
    formula: String,
    /// Print at most this many substitutions
    #[arg(long, value_name = "N", default_value_t = 10_000)]
    max_answers: usize,
}

impl Query {
    pub fn execute(self, out: &mut impl Write) -> anyhow::Result<()> {
        let program = files::program(&self.file)?;
        let answers = (self.formula.parse::<alacarte_calculus::Query>())
            .and_then(|query| query.answers(&program, self.max_answers.saturating_add(1)))
            .map_err(|error| files::located("formula", &self.formula, &error))?;
        for answer in answers.iter().take(self.max_answers) {
            let bindings = answer.substitution.iter();
            let bindings: Vec<_> = bindings
                .map(|(meta, it)| format!("?{meta} = {it}"))
                .collect();
            let space = if bindings.is_empty() { "" } else { "  " };
            writeln!(
                out,
                "{}{space}at {}",
                bindings.join(", "),
                ranges(&answer.points)
            )?;
        }
        if answers.is_empty() {
            writeln!(out, "nowhere")?;
        } else if answers.len() > self.max_answers {
            writeln!(out, "... and more; raise --max-answers to see them")?;
        }
        Ok(())
    }
}

/// `2, 5-9`.
fn ranges(points: &[usize]) -> String {
    let runs = points.chunk_by(|a, b| a + 1 == *b).map(|run| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    });
    runs.collect::<Vec<_>>().join(", ")
}
