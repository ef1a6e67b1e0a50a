//! Writes a network as a Maude module, and its property as a query.
//!
//! A state is `state(locations, discrete variables, clocks, parameters)`. Every state that is reached satisfies the
//! invariants: the query tests them at the start, and a rule tests those that it may break.

mod built_in;
mod expressions;
mod layout;
mod query;
mod rules;
mod run;
mod signature;
mod statements;
mod tables;
mod term;
mod value;

use std::fmt::Write;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use self::layout::Layout;
use self::rules::Rules;
use super::network::{Format, Network, Property};
use super::{Checked, refuse};
use crate::syntax::{Diagnostic, Span};

pub struct Translation {
    pub text: String,
    pub legend: Legend,
    /// Where the original asks what the query of the text does.
    pub question: Span,
}

/// The network's own names for the parts of a state.
#[derive(Clone)]
pub struct Legend {
    processes: Vec<String>,
    variables: Vec<String>,
    /// By the names of their constants.
    locations: FxHashMap<String, String>,
}

impl Legend {
    /// From the printed arguments of a state. `None` if they are those of another term.
    pub fn describe(&self, arguments: &[String]) -> Option<String> {
        Some(self.entries(arguments)?.join(", "))
    }

    /// The same, with an entry for each process and each variable.
    pub fn entries(&self, arguments: &[String]) -> Option<Vec<String>> {
        let (places, values) = arguments.split_at_checked(self.processes.len())?;
        let locate = |(process, place)| Some(format!("{process}: {}", self.locations.get(place)?));
        let places: Vec<String> = self.processes.iter().zip(places).map(locate).collect::<Option<_>>()?;
        let values = self.variables.iter().zip(values).map(|(name, value)| format!("{name} = {value}"));
        Some(places.into_iter().chain(values).collect())
    }
}

pub fn translate(
    network: &Network,
    property: &Property,
    warnings: &mut Vec<Diagnostic>,
) -> Checked<Translation> {
    if network.processes.is_empty() {
        return refuse(Span::default(), "the model has no process");
    }
    let module = module_name(&network.name);
    let mut layout = Layout::new(network)?;
    let mut rules = Rules::new(&mut layout)?;
    let query = query::query(&mut layout, &mut rules, property, &module)?;
    layout.check_sharing()?;
    warnings.append(&mut layout.warnings);

    let mut text = format!("mod {module} is\n  protecting RAT .\n\n  sorts State Location .\n");
    for lane in &layout.lanes {
        let (sort, keyword) = (&lane.sort, if lane.locations.len() == 1 { "op" } else { "ops" });
        let rows = lane.locations.values().chunks(8).into_iter().map(|mut row| row.join(" ")).join("\n    ");
        let _ = writeln!(
            text,
            "  sort {sort} .\n  subsort {sort} < Location .\n  {keyword} {rows} : -> {sort} [ctor] ."
        );
    }
    if rules.has_choices() || query.start_arity.is_some() && network.format == Format::TChecker {
        text += EDGES;
    }
    let legend = legend(&layout);
    let sorts =
        layout.lanes.iter().map(|lane| &*lane.sort).chain(layout.slots.iter().map(|it| it.value.kind.sort()));
    let (sorts, names) = ({ sorts }.join(" "), legend.processes.iter().chain(&legend.variables).join(", "));
    let mut states = format!("\n  --- The arguments are {names}.\n  op state : {sorts} -> State [ctor] .\n");
    if let Some(arity) = query.start_arity {
        let _ = writeln!(states, "  op start : {}-> State [ctor] .", "Rat ".repeat(arity));
    }
    let rest = format!("{}endm\n\n{}", rules.text, query.text);
    let [sorts, definitions] = layout.signature.into_text(&rest);
    Ok(Translation { text: text + &sorts + &states + &definitions + &rest, legend, question: property.span })
}

const EDGES: &str = "
  --- An edge has a number, by which its guard and its update are found, and a target.
  sort Edges .
  op edge : Nat Location -> Edges [ctor] .
  op none : -> Edges [ctor] .
  op _||_ : Edges Edges -> Edges [ctor assoc comm id: none] .
";

/// No module of the prelude ends like this.
fn module_name(name: &str) -> String {
    let words = name.split(|letter: char| !letter.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    words.chain(["network"]).join("-").to_uppercase()
}

fn legend(layout: &Layout) -> Legend {
    let locations = layout.lanes.iter().flat_map(|lane| &lane.locations);
    Legend {
        processes: layout.network.processes.iter().map(|process| process.name.text.to_string()).collect(),
        variables: layout.slots.iter().map(|slot| slot.name.clone()).collect(),
        locations: locations.map(|(name, constant)| (constant.to_string(), name.to_string())).collect(),
    }
}
