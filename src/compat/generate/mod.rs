//! Seeded random modules and commands.

mod algebra;
mod timed;

use fastrand::Rng;

/// Starting Maude costs more than most commands do, so many share a file.
const COMMANDS_IN_FILE: usize = 100;
const COMMANDS_IN_MODULE: usize = 5;
/// These end each file. Each takes a Maude of its own, and loading `smt` changes what later modules import.
const TIMED_IN_FILE: usize = 4;

/// Names and texts of files that hold `count` commands in all.
pub fn files(seed: u64, count: usize) -> impl Iterator<Item = (String, String)> {
    let mut seeds = Rng::with_seed(seed);
    (0..count).step_by(COMMANDS_IN_FILE).enumerate().map(move |(number, done)| {
        let mut random = Rng::with_seed(seeds.u64(..));
        let commands = COMMANDS_IN_FILE.min(count - done);
        let timed = commands * TIMED_IN_FILE / COMMANDS_IN_FILE;
        let mut text = String::new();
        for first in (timed..commands).step_by(COMMANDS_IN_MODULE) {
            text +=
                &algebra::module(&mut random, &format!("M{first}"), COMMANDS_IN_MODULE.min(commands - first));
        }
        text += "\nload smt\n";
        text.extend((0..timed).map(|index| timed::module(&mut random, &format!("T{index}"))));
        (format!("generated-{seed}-{}", number + 1), text)
    })
}

fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}
