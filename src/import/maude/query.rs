//! The start, the goal, and the command that asks for a way from one to the other.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::layout::{Layout, Nature};
use super::rules::{Rules, state};
use super::run::{Binding, Run};
use super::tables::define_predicate;
use super::term::Term;
use super::value::Type;
use crate::import::network::{Comparison, Expr, Form, Format, Goal, Property, Question};
use crate::import::{Checked, refuse};
use crate::syntax::{Diagnostic, Token};

/// The state that is looked for. A result leaves out the variables whose names end in `#`.
const FINAL: &str = "final#";

pub struct Query {
    pub text: String,
    /// The number of arguments of `start`, if the query begins there, and a rule leads to the initial states.
    pub start_arity: Option<usize>,
}

struct Start {
    term: Term,
    /// On its variables.
    conditions: Vec<Term>,
    unknowns: Option<usize>,
}

pub fn query(layout: &mut Layout, rules: &mut Rules, property: &Property, module: &str) -> Checked<Query> {
    let target = match &property.goal {
        Goal::Predicate(predicate) => {
            let target = layout.signature.variable(FINAL, "State");
            define_goal(layout, predicate)?;
            Some(target)
        }
        Goal::Deadlock => None,
    };
    let subject = subject(layout, property)?;
    let Start { term: start, mut conditions, unknowns } = start(layout, rules, property)?;
    let mut text = format!("{subject} in {module} :\n  {start}");
    if let Some(target) = target {
        text += &format!("\n  =>* {target}");
        conditions.push(Term::call("goal", [target]));
    }
    if !conditions.is_empty() {
        text += &format!("\n  such that {}", conditions.iter().format(" /\\ "));
    }
    Ok(Query { text: text + " .\n", start_arity: unknowns })
}

fn define_goal(layout: &mut Layout, predicate: &Expr) -> Checked<()> {
    let any = state("state", &layout.any_locations(), layout.any_values());
    let mut run = Run::new(layout);
    run.sees_locations = true;
    for conjunct in predicate.clone().conjuncts() {
        let test = run.test(&conjunct)?;
        run.require(test);
    }
    let conditions = run.conditions;
    layout.signature.operator("goal", &["State"], "->", "Bool");
    define_predicate(layout, &Term::call("goal", [any]), &conditions);
    let others = Term::call("goal", [layout.signature.variable(FINAL, "State")]);
    layout.signature.otherwise(&others, &Term::truth(false));
    Ok(())
}

/// The verb, with what it is to find.
fn subject(layout: &mut Layout, property: &Property) -> Checked<String> {
    let [witness, synthesis] = match property.goal {
        Goal::Deadlock => ["deadlock"; 2],
        Goal::Predicate(_) => ["search [1]", "synthesize"],
    };
    let mut parameter = |name: &Token| match Run::new(layout).lookup(*name)? {
        Binding::Place(place) if layout.slots[place.cell].nature == Nature::Parameter => Ok(place.cell),
        _ => refuse(name.span, format!("`{}` is not a parameter", name.text)),
    };
    let (verb, slots) = match &property.question {
        Question::Witness => return Ok(witness.into()),
        Question::Minimum(name) => ("minimize", vec![parameter(name)?]),
        Question::Maximum(name) => ("maximize", vec![parameter(name)?]),
        Question::Synthesis(Some(names)) => (synthesis, names.iter().map(parameter).collect::<Checked<_>>()?),
        Question::Synthesis(None) => (synthesis, used_parameters(layout)?),
    };
    Ok(slots
        .into_iter()
        .unique()
        .fold(verb.to_string(), |text, slot| format!("{text} {}", layout.slots[slot].value.term)))
}

/// IMITATOR leaves out a parameter that nothing reads, unless `init` ties it to a variable that is read.
fn used_parameters(layout: &mut Layout) -> Checked<Vec<usize>> {
    let (mut used, mut ties): (_, Vec<FxHashSet<usize>>) = (std::mem::take(&mut layout.read), Vec::new());
    for conjunct in &layout.network.initial_constraint {
        Run::new(layout).condition(conjunct)?;
        ties.push(std::mem::take(&mut layout.read));
    }
    while let Some(tie) = ties.iter().position(|tie| !tie.is_disjoint(&used)) {
        used.extend(ties.swap_remove(tie));
    }
    let (kept, left_out): (Vec<_>, Vec<_>) =
        layout.slots_of(Nature::Parameter).into_iter().partition(|it| used.contains(it));
    for slot in left_out {
        let declared =
            layout.network.declarations.iter().find(|it| it.name.text.as_str() == layout.slots[slot].name);
        if let Some(Token { text, span }) = declared.map(|it| it.name) {
            layout.warn(Diagnostic::warning(
                span,
                format!("nothing reads the parameter `{text}`, so the answer leaves it out"),
            ));
        }
    }
    Ok(kept)
}

fn start(layout: &mut Layout, rules: &mut Rules, property: &Property) -> Checked<Start> {
    let network = layout.network;
    let mut run = Run::new(layout);
    give_initial_values(&mut run)?;
    for conjunct in &network.initial_constraint {
        let value = run.condition(conjunct)?;
        if value.kind == Type::Bool
            && value.term.as_truth() != Some(true)
            && !matches!(conjunct.form, Form::Truth(_))
        {
            return refuse(conjunct.span, "a discrete variable must be given one initial value");
        }
        run.require(value.term);
    }
    if run.conditions.iter().any(Term::is_binding) {
        return refuse(
            network.initial_constraint[0].span,
            "the initial constraint must be made of linear terms",
        );
    }
    let own = run.conditions.len();
    let initials =
        network.processes.iter().map(|it| it.locations.iter().positions(|it| it.is_initial).collect_vec());
    let (mut locations, mut has_choice) = (Vec::new(), false);
    for (process, initials) in initials.enumerate() {
        let (owner, lane) = (&network.processes[process], &run.layout.lanes[process]);
        if let [only] = initials[..] {
            locations.push(lane.locations[only].clone());
            run.enter(owner)?;
            run.guard(&owner.locations[only].invariant)?;
            continue;
        }
        let edges = initials
            .iter()
            .map(|&it| Term::call("edge", [Term::number(0), lane.locations[it].clone()]))
            .collect();
        let (location, chosen) =
            (lane.variable.clone(), Term::call("edge", [Term::number(0), lane.variable.clone()]));
        let pattern = Term::infix(chosen, "||", run.temporary("others", "Edges"));
        run.conditions.push(Term::infix(pattern, ":=", Term::spread("||", edges)));
        rules.by_location[process]
            .invariant
            .iter()
            .for_each(|table| run.require(table.call(&location, &run)));
        locations.push(location);
        has_choice = true;
    }
    let (state, mut conditions) = (state("state", &locations, run.values()), run.conditions);
    let is_lenient = network.format == Format::OlderImitator
        && property.is_safety
        && matches!(property.goal, Goal::Predicate(_));
    // A binding in the query would be read as a condition on the target.
    let needs_rule =
        has_choice || conditions.iter().any(Term::is_binding) || is_lenient && conditions.len() > own;
    if !needs_rule {
        return Ok(Start { term: state, conditions, unknowns: None });
    }
    let unknowns = layout.slots_in([&state]);
    let term = Term::call("start", unknowns.iter().map(|&slot| layout.slots[slot].value.term.clone()));
    let invariants = conditions.split_off(own);
    rules.write("start", &term, &state, &invariants, false);
    if !is_lenient && !has_choice {
        let test = Term::call("is-initial", [term.clone()]);
        layout.signature.operator("is-initial", &["State"], "~>", "Bool");
        define_predicate(layout, &test, &invariants);
        conditions.push(test);
    }
    Ok(Start { term, conditions, unknowns: Some(unknowns.len()) })
}

/// Of the discrete variables, and of each clock that is said to equal a constant.
fn give_initial_values(run: &mut Run) -> Checked<()> {
    let network = run.layout.network;
    for slot in run.layout.slots_of(Nature::Discrete) {
        run.cells[slot].value.term = run.layout.slots[slot].default.clone();
    }
    for (name, expr) in &network.initial_values {
        match run.lookup(*name)? {
            Binding::Place(place) if run.layout.slots[place.cell].nature == Nature::Discrete => {
                run.cells[place.cell].value = run.constant(expr, &run.type_at(&place))?;
            }
            _ => return refuse(name.span, format!("`{}` is not a discrete variable", name.text)),
        }
    }
    for conjunct in &network.initial_constraint {
        let Form::Comparison(Comparison::Equal, sides) = &conjunct.form else { continue };
        if let (Binding::Place(place), value) = (run.designate(&sides[0])?, run.evaluate(&sides[1])?)
            && run.layout.slots[place.cell].nature == Nature::Clock
            && !run.cells[place.cell].value.term.is_literal()
            && value.term.as_number().is_some()
        {
            run.cells[place.cell].value.term = value.term;
        }
    }
    Ok(())
}
