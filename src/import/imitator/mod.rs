//! Reads IMITATOR's models and properties, as its user manual describes them, from version 3.0 on.

mod expressions;
mod grammar;
mod lexer;
mod property;
mod statements;
mod versions;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use self::grammar::{Body, Initial, Part};
use super::network::{
    Comparison, Edge, Expr, Form, Network, Participant, Process, Property, Role, Synchronisation,
};
use super::parsing::whole;
use super::{Checked, Include, Source, refuse};
use crate::syntax::{Diagnostic, Name, Token};

pub fn read_property(source: &Source, include: Include) -> Checked<Property> {
    let tokens = lexer::tokens(source, include)?;
    if tokens.is_empty() {
        return refuse(source.place(&source.text, 0), "the file has no property");
    }
    whole(&tokens, property::property)
}

struct Reader<'a> {
    network: Network,
    warnings: &'a mut Vec<Diagnostic>,
    /// The automata that declare each action.
    alphabets: IndexMap<Name, Vec<Participant>>,
}

pub fn read_model(
    name: &str,
    source: &Source,
    include: Include,
    warnings: &mut Vec<Diagnostic>,
) -> Checked<Network> {
    let parts = whole(&lexer::tokens(source, include)?, grammar::model)?;
    let network = Network::new(name, versions::format(&parts));
    let mut reader = Reader { network, warnings, alphabets: IndexMap::new() };
    let (mut templates, mut initials) = (FxHashMap::default(), Vec::new());
    for part in parts {
        match part {
            Part::Declarations(declarations) => reader.network.declarations.extend(declarations),
            Part::Function(function) => reader.network.functions.push(function),
            Part::Automaton(name, body) => reader.automaton(name, body, Vec::new(), &|action| action)?,
            Part::Template(name, formals, body) => {
                if templates.insert(name.text, (formals, body)).is_some() {
                    return refuse(name.span, format!("the template `{}` is declared twice", name.text));
                }
            }
            Part::Instance { name, template, arguments } => {
                let Some((formals, body)) = templates.get(&template.text) else {
                    return refuse(
                        template.span,
                        format!("the template `{}` is not declared", template.text),
                    );
                };
                reader.instance(name, formals, body, arguments)?;
            }
            Part::Init { initials: all, .. } => initials.extend(all),
            Part::Ignored => {}
        }
    }
    if reader.network.processes.is_empty() {
        return refuse(source.place(&source.text, 0), "the model has no automaton");
    }
    initials.into_iter().try_for_each(|initial| reader.initialise(initial))?;
    reader.finish()
}

impl Reader<'_> {
    /// An action that is no parameter of the template belongs to this instance alone.
    fn instance(
        &mut self,
        name: Token,
        formals: &[(Token, bool)],
        body: &Body,
        given: Vec<Expr>,
    ) -> Checked<()> {
        if formals.len() != given.len() {
            return refuse(
                name.span,
                format!("the template takes {} arguments, not {}", formals.len(), given.len()),
            );
        }
        let (mut shared, mut arguments) = (FxHashMap::default(), Vec::new());
        for (&(formal, is_action), argument) in formals.iter().zip(given) {
            match (is_action, &argument.form) {
                (true, &Form::Name(action)) => drop(shared.insert(formal.text, action)),
                (true, _) => return refuse(argument.span, "expected the name of an action"),
                (false, _) => arguments.push((formal, argument)),
            }
        }
        let own = |action: Name| Name::new(&format!("{}.{action}", name.text));
        self.automaton(name, body.clone(), arguments, &|action| {
            shared.get(&action).copied().unwrap_or_else(|| own(action))
        })
    }

    fn automaton(
        &mut self,
        name: Token,
        body: Body,
        arguments: Vec<(Token, Expr)>,
        rename: &dyn Fn(Name) -> Name,
    ) -> Checked<()> {
        if self.network.processes.iter().any(|earlier| earlier.name.text == name.text) {
            return refuse(name.span, format!("the automaton `{}` is declared twice", name.text));
        }
        let process = self.network.processes.len();
        for event in body.actions.iter().map(|action| rename(action.text)) {
            let (alphabet, own) =
                (self.alphabets.entry(event).or_default(), Participant { process, event, is_weak: false });
            alphabet.extend((!alphabet.contains(&own)).then_some(own));
        }
        let mut numbers = IndexMap::new();
        for (number, (location, _)) in body.locations.iter().enumerate() {
            if numbers.insert(location.name.text, number).is_some() {
                return refuse(
                    location.name.span,
                    format!("the location `{}` is declared twice", location.name.text),
                );
            }
        }
        let (mut locations, mut edges) = (Vec::new(), Vec::new());
        for (source, (location, transitions)) in body.locations.into_iter().enumerate() {
            locations.push(location);
            for transition in transitions {
                let Some(&target) = numbers.get(&transition.target.text) else {
                    return Err(missing("location", transition.target, name, numbers.keys().copied()));
                };
                let declared = || body.actions.iter().map(|action| action.text);
                if let Some(action) = transition.action.filter(|it| declared().all(|known| known != it.text))
                {
                    return Err(missing("action", action, name, declared()));
                }
                if !transition.is_sequence {
                    self.warnings.extend(versions::doubt(self.network.format, &transition.update));
                }
                let event = transition.action.map(|action| rename(action.text));
                edges.push(Edge {
                    source,
                    target,
                    event,
                    guard: transition.guard,
                    update: transition.update,
                });
            }
        }
        self.network.processes.push(Process { name, arguments, locations, edges });
        Ok(())
    }

    fn initialise(&mut self, initial: Initial) -> Checked<()> {
        let network = &mut self.network;
        let test = match initial {
            Initial::Value(name, value) => {
                network.initial_values.push((name, value));
                return Ok(());
            }
            Initial::Test(test) => test,
        };
        let is_discrete = |name: Name| {
            network.declarations.iter().any(|it| it.name.text == name && matches!(it.role, Role::Discrete(_)))
        };
        match &test.form {
            &Form::At(automaton, location) => self.start_in(automaton, location)?,
            Form::Comparison(Comparison::Equal, sides) => match sides[0].form {
                Form::Name(text)
                    if is_discrete(text) && network.initial_values.iter().all(|it| it.0.text != text) =>
                {
                    network.initial_values.push((Token { text, span: sides[0].span }, sides[1].clone()));
                }
                _ => network.initial_constraint.push(test),
            },
            _ => network.initial_constraint.push(test),
        }
        Ok(())
    }

    fn start_in(&mut self, automaton: Token, name: Token) -> Checked<()> {
        let Some(process) = self.network.processes.iter_mut().find(|it| it.name.text == automaton.text)
        else {
            return refuse(automaton.span, format!("the automaton `{}` is not declared", automaton.text));
        };
        let locations = &mut process.locations;
        if locations.iter().any(|location| location.is_initial && location.name.text != name.text) {
            return refuse(name.span, format!("`{}` has an initial location already", automaton.text));
        }
        let Some(number) = locations.iter().position(|location| location.name.text == name.text) else {
            return Err(missing("location", name, automaton, locations.iter().map(|it| it.name.text)));
        };
        locations[number].is_initial = true;
        Ok(())
    }

    fn finish(mut self) -> Checked<Network> {
        let processes = &self.network.processes;
        if let Some(process) =
            processes.iter().find(|it| !it.locations.iter().any(|location| location.is_initial))
        {
            return refuse(process.name.span, format!("`init` gives `{}` no location", process.name.text));
        }
        let shared = self.alphabets.into_iter().filter(|(_, participants)| participants.len() > 1);
        for (action, participants) in shared {
            let is_entangled = versions::is_entangled(&self.network, &participants);
            self.network.synchronisations.push(Synchronisation {
                name: action.to_string(),
                participants,
                is_entangled,
            });
        }
        Ok(self.network)
    }
}

fn missing(kind: &str, name: Token, automaton: Token, known: impl Iterator<Item = Name>) -> Diagnostic {
    Diagnostic::error(name.span, format!("`{}` declares no {kind} `{}`", automaton.text, name.text))
        .suggesting(name.text.as_str(), known)
}
