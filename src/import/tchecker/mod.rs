//! Reads TChecker's format, as `doc/file-format.md` of that project describes it.

mod grammar;
mod lines;

use dashu_int::IBig;
use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;

use self::grammar::Head;
use self::lines::{Attribute, Line};
use super::network::{
    Comparison, Declaration, Edge, Expr, Form, Format, Goal, Location, Network, Participant, Process,
    Property, Question, Role, Synchronisation,
};
use super::parsing::whole;
use super::{Checked, Source, refuse};
use crate::syntax::{Diagnostic, Name, Span, Token};

/// Each clock of an array is an argument of the state.
const LONGEST_ARRAY: usize = 10_000;

/// The names of one kind, in the order of their declarations.
struct Declared {
    kind: &'static str,
    names: IndexSet<Name>,
}

impl Declared {
    fn new(kind: &'static str) -> Self {
        Declared { kind, names: IndexSet::new() }
    }

    fn add(&mut self, name: Token) -> Checked<()> {
        match self.names.insert(name.text) {
            true => Ok(()),
            false => refuse(name.span, format!("the {} `{}` is declared twice", self.kind, name.text)),
        }
    }

    fn find(&self, name: Token) -> Checked<usize> {
        self.names.get_index_of(&name.text).ok_or_else(|| {
            Diagnostic::error(name.span, format!("the {} `{}` is not declared", self.kind, name.text))
                .suggesting(name.text.as_str(), &self.names)
        })
    }
}

struct Reader<'a> {
    source: &'a Source,
    warnings: &'a mut Vec<Diagnostic>,
    network: Network,
    processes: Declared,
    events: Declared,
    locations: Vec<Declared>,
    /// For each label, the tests for the locations that have it.
    labels: IndexMap<&'a str, Vec<Expr>>,
}

pub fn read(
    source: &Source,
    labels: &[String],
    warnings: &mut Vec<Diagnostic>,
) -> Checked<(Network, Property)> {
    let lines = lines::lines(source)?;
    let first = lines.first().map(|line| whole(&line.head, grammar::head)).transpose()?;
    let Some(Head::System(name)) = first else {
        let span = lines.first().map_or(source.place(&source.text, 0), |line| line.head[0].span);
        return refuse(span, "a TChecker file begins with `system:NAME`");
    };
    let network = Network::new(name.text.as_str(), Format::TChecker);
    let (processes, events) = (Declared::new("process"), Declared::new("event"));
    let mut reader = Reader {
        source,
        warnings,
        network,
        processes,
        events,
        locations: Vec::new(),
        labels: IndexMap::new(),
    };
    lines[1..].iter().try_for_each(|line| reader.declare(line))?;
    reader.check()?;
    let goal = Goal::Predicate(reader.goal(labels)?);
    let labelled = labels.first().and_then(|label| reader.labels.get(label.trim())?.first());
    let span = labelled.map_or(name.span, |test| test.span);
    Ok((reader.network, Property { goal, question: Question::Witness, is_safety: false, span }))
}

fn array_length(length: &IBig, name: Token) -> Checked<usize> {
    match usize::try_from(length) {
        Ok(length @ 1..=LONGEST_ARRAY) => Ok(length),
        _ => refuse(name.span, format!("the size of `{}` must be from 1 to {LONGEST_ARRAY}", name.text)),
    }
}

impl Reader<'_> {
    fn declare(&mut self, line: &Line) -> Checked<()> {
        match whole(&line.head, grammar::head)? {
            Head::System(name) => return refuse(name.span, "a file declares one system"),
            Head::Process(name) => {
                self.processes.add(name)?;
                self.locations.push(Declared::new("location"));
                let (arguments, locations, edges) = Default::default();
                self.network.processes.push(Process { name, arguments, locations, edges });
            }
            Head::Event(name) => self.events.add(name)?,
            Head::Clock { length, name } => self.clock(name, array_length(&length, name)?),
            Head::Int { length, least, most, initial, name } => {
                if initial < least || initial > most {
                    return refuse(
                        name.span,
                        format!("the initial value of `{}` is out of its range", name.text),
                    );
                }
                let role = Role::Bounded { length: array_length(&length, name)?, least, most, initial };
                self.network.declarations.push(Declaration { name, role });
            }
            Head::Location { process, name } => return self.location(process, name, &line.attributes),
            Head::Edge { process, source, target, event } => {
                return self.edge(process, [source, target], event, &line.attributes);
            }
            Head::Sync(constraints) => self.synchronisation(&constraints)?,
        }
        line.attributes.iter().for_each(|attribute| self.ignore(attribute));
        Ok(())
    }

    fn ignore(&mut self, attribute: &Attribute) {
        let Token { text, span } = attribute.key;
        let message = format!("the attribute `{text}` is unknown here, and is ignored");
        if self.warnings.iter().all(|earlier| earlier.message != message) {
            self.warnings.push(Diagnostic::warning(span, message));
        }
    }

    fn clock(&mut self, name: Token, length: usize) {
        let role = if length == 1 { Role::Clock } else { Role::Clocks(length) };
        self.network.declarations.push(Declaration { name, role });
        for index in 0..length {
            let form = Form::Index(Box::new([Expr::name(name), Expr::number(name.span, index)]));
            let clock = Expr { span: name.span, form };
            self.network.initial_constraint.push(Expr::comparison(
                Comparison::Equal,
                clock,
                Expr::number(name.span, 0),
            ));
        }
    }

    fn condition(&self, attribute: &Attribute) -> Checked<Vec<Expr>> {
        let tokens = attribute.tokens(self.source)?;
        if tokens.is_empty() {
            Ok(Vec::new())
        } else {
            whole(&tokens, grammar::expression).map(Expr::conjuncts)
        }
    }

    fn location(&mut self, process: Token, name: Token, attributes: &[Attribute]) -> Checked<()> {
        let owner = self.processes.find(process)?;
        self.locations[owner].add(name)?;
        let mut location = Location::plain(name);
        for attribute in attributes {
            match attribute.key.text.as_str() {
                "initial" => location.is_initial = true,
                "urgent" => location.is_urgent = true,
                "committed" => location.is_committed = true,
                "invariant" => location.invariant.extend(self.condition(attribute)?),
                "labels" => {
                    for label in
                        attribute.text(self.source).split(',').map(str::trim).filter(|it| !it.is_empty())
                    {
                        let test = Expr { span: name.span, form: Form::At(process, name) };
                        self.labels.entry(label).or_default().push(test);
                    }
                }
                _ => self.ignore(attribute),
            }
        }
        self.network.processes[owner].locations.push(location);
        Ok(())
    }

    fn edge(
        &mut self,
        process: Token,
        ends: [Token; 2],
        event: Token,
        attributes: &[Attribute],
    ) -> Checked<()> {
        let owner = self.processes.find(process)?;
        let (source, target) = (self.locations[owner].find(ends[0])?, self.locations[owner].find(ends[1])?);
        self.events.find(event)?;
        let mut edge =
            Edge { source, target, event: Some(event.text), guard: Vec::new(), update: Vec::new() };
        for attribute in attributes {
            match attribute.key.text.as_str() {
                "provided" => edge.guard.extend(self.condition(attribute)?),
                "do" if attribute.text(self.source).trim().is_empty() => {}
                "do" => edge.update.extend(whole(&attribute.tokens(self.source)?, grammar::statements)?),
                _ => self.ignore(attribute),
            }
        }
        self.network.processes[owner].edges.push(edge);
        Ok(())
    }

    fn synchronisation(&mut self, constraints: &[(Token, Token, bool)]) -> Checked<()> {
        let mut participants: Vec<Participant> = Vec::new();
        for &(name, event, is_weak) in constraints {
            let process = self.processes.find(name)?;
            self.events.find(event)?;
            if participants.iter().any(|earlier| earlier.process == process) {
                return refuse(name.span, format!("`{}` is twice in this synchronisation", name.text));
            }
            participants.push(Participant { process, event: event.text, is_weak });
        }
        let name = constraints
            .iter()
            .map(|(process, event, _)| format!("{}@{}", process.text, event.text))
            .join("+");
        self.network.synchronisations.push(Synchronisation { name, participants, is_entangled: false });
        Ok(())
    }

    fn check(&self) -> Checked<()> {
        let processes = &self.network.processes;
        if let Some(process) =
            processes.iter().find(|it| !it.locations.iter().any(|location| location.is_initial))
        {
            return refuse(process.name.span, format!("`{}` has no initial location", process.name.text));
        }
        for weak in
            self.network.synchronisations.iter().flat_map(|it| &it.participants).filter(|it| it.is_weak)
        {
            let edges = processes[weak.process].edges.iter().filter(|edge| edge.event == Some(weak.event));
            if let Some(guard) = edges.flat_map(|edge| &edge.guard).next() {
                let message =
                    format!("`{}` is weakly synchronised, so its edges may have no guard", weak.event);
                return refuse(guard.span, message);
            }
        }
        Ok(())
    }

    fn goal(&self, labels: &[String]) -> Checked<Expr> {
        let known = match self.labels.is_empty() {
            true => "the model has no labels".to_string(),
            false => format!("the model has the labels {}", self.labels.keys().join(", ")),
        };
        let error = |message: String| Diagnostic::error(Span::default(), message).with_note(&known);
        if labels.is_empty() {
            return Err(error("a TChecker model needs `--labels`, which says what to reach".into()));
        }
        let holds = |label: &String| match self.labels.get(label.trim()) {
            Some(tests) => Ok(Expr::joined(Form::Or, tests.clone())),
            None => Err(error(format!("no location has the label `{label}`"))),
        };
        Ok(Expr::joined(Form::And, labels.iter().map(holds).collect::<Checked<_>>()?))
    }
}
