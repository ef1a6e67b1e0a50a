//! States and solutions in the user's terms: their variable names, and a constraint with nothing to spare.

use indexmap::IndexSet;

use super::candidate::trail;
use super::explorer::StateId;
use super::search::Search;
use super::witness::Trail;
use crate::constraint::{Answer, Constraint, Formula, Guard, Region, Relation, Unknown, Value};
use crate::symbolic::{Encoder, Query, System};
use crate::term::{Family, Fresh, Stopped, Subst, Term, Var, VarName};

pub struct Constrained {
    pub state: Term,
    /// The query variables that are not just themselves.
    pub substitution: Subst,
    /// Conjuncts, or SMT-LIB where the module has no terms for them.
    pub constraint: Result<Vec<Term>, String>,
    /// Atoms that must hold besides, and atoms that the constraint mentions.
    pub delayed: Vec<Term>,
}

/// A trail's constraint on what the user sees of it.
struct View<'s> {
    encoder: Encoder<'s>,
    bindings: Subst,
    state: Term,
    visible: IndexSet<Var>,
    regions: Vec<Region>,
}

impl<'s> View<'s> {
    fn of(system: &'s System, query: &Query, trail: &Trail, pattern: Option<&Term>) -> Result<Self, Stopped> {
        let (sig, known) = (system.sig(), trail.query_bindings());
        let values = query.vars().into_iter().filter_map(|var| Some((var, known.get(var)?)));
        let bindings = values
            .map(|(var, value)| Ok((var, system.reduce(value)?)))
            .collect::<Result<Subst, Stopped>>()?;
        let last = trail.stages.iter().rev().find_map(|stage| stage.state.as_ref());
        let state = system.reduce(&bindings.apply(sig, pattern.or(last).unwrap_or(&query.target)))?;
        let mut encoder = Encoder::new(system, 0);
        let guard = Guard::new(&trail.formula(system, &mut encoder)?);
        let shown = bindings
            .iter()
            .map(|(_, value)| value)
            .chain([&state])
            .chain(encoder.atoms().map(|(atom, _)| atom));
        let visible: IndexSet<Var> = shown.flat_map(Term::var_occurrences).collect();
        let is_kept = |(leaf, _): &(&Term, Unknown)| leaf.as_var().is_none();
        let mut kept: IndexSet<Unknown> = encoder.leaves().filter(is_kept).map(|(_, value)| value).collect();
        kept.extend(visible.iter().filter_map(|&var| encoder.unknown_of(&sig.var(var))));
        let regions = system.solver.image(&Region::all(), &guard, &|unknown| kept.get(&unknown).copied());
        Ok(View { encoder, bindings, state, visible, regions })
    }

    /// Gives a variable the name of the first query variable that it is the value of.
    fn user_names(&self, system: &System) -> Subst {
        let mut names = Subst::new();
        for (var, value) in self.bindings.iter() {
            let is_same_range = |own: &Var| own.sort == var.sort || !system.vocabulary.is_logical(var);
            if let Some(own) = value.as_var().filter(|own| is_same_range(own) && names.get(*own).is_none()) {
                names.bind(own, system.sig().var(var));
            }
        }
        names
    }

    /// Replaces each nameless value that the constraint makes equal to a constant or to an earlier variable.
    fn aliases(&self, system: &System) -> Subst {
        let (sig, names) = (system.sig(), self.user_names(system));
        let valued = |var: &Var| Some((*var, self.encoder.unknown_of(&sig.var(*var))?));
        let (mut earlier, nameless): (Vec<_>, Vec<_>) =
            self.visible.iter().filter_map(valued).partition(|(var, _)| names.get(*var).is_some());
        let model = self.regions.first().and_then(|region| system.solver.model(region));
        let mut aliases = Subst::new();
        for (var, unknown) in nameless {
            let constant = model.iter().map(|model| model.value(unknown));
            let constant = constant.filter_map(|value| Some((system.literal(&value, var.sort)?, value)));
            let peers = earlier.iter().filter(|(other, _)| other.sort == var.sort);
            let alias = constant.chain(peers.map(|&(other, its)| (sig.var(other), Value::of(its)))).find(
                |(_, value)| {
                    let same = Formula::equal(&Value::of(unknown), value);
                    self.regions.iter().all(|region| system.solver.entails(region, &same) == Answer::Yes)
                },
            );
            match alias {
                Some((term, _)) => aliases.bind(var, term),
                None => earlier.push((var, unknown)),
            }
        }
        aliases
    }
}

impl Constrained {
    /// The state is the instance of `pattern`, or else the trail's last.
    pub(super) fn of(
        system: &System,
        query: &Query,
        trail: &Trail,
        pattern: Option<&Term>,
    ) -> Result<Self, Stopped> {
        let (sig, solver) = (system.sig(), &system.solver);
        let trail = trail.instantiate(system, &Subst::new())?;
        let mut view = View::of(system, query, &trail, pattern)?;
        let aliases = view.aliases(system);
        if aliases.iter().next().is_some() {
            view = View::of(system, query, &trail.instantiate(system, &aliases)?, pattern)?;
        }
        let (mut names, mut numbers) = (view.user_names(system), Fresh::new(Family::Hash));
        query.vars().into_iter().filter_map(Var::as_generated).for_each(|var| numbers.avoid(var));
        for &var in &view.visible {
            if names.get(var).is_none() {
                names.bind(var, sig.var(numbers.var(var.sort)));
            }
        }
        let leaves: Vec<(Unknown, Term)> =
            view.encoder.leaves().map(|(leaf, own)| (own, names.apply(sig, leaf))).collect();
        let leaf = |unknown| {
            leaves
                .iter()
                .find(|(own, _)| *own == unknown)
                .map_or_else(|| view.state.clone(), |(_, term)| term.clone())
        };
        let (mut delayed, mut settled) = (Vec::new(), Vec::new());
        for (_, value) in view
            .encoder
            .atoms()
            .filter(|(_, value)| view.regions.iter().any(|region| region.mentions(*value)))
        {
            if view.regions.iter().all(|region| region.truth_of(value) == Some(true)) {
                settled.push(value);
            }
            delayed.push(leaf(value));
        }
        let unsettled = |unknown| (!settled.contains(&unknown)).then_some(unknown);
        let regions = view
            .regions
            .iter()
            .flat_map(|region| solver.image(region, &hidden_equations(system, region), &unsettled))
            .collect();
        let formula =
            Formula::or(solver.simplify(regions, &Region::all()).iter().map(Region::to_formula).collect());
        let symbol = |unknown: Unknown| {
            leaf(unknown).as_var().map_or(format!("atom{}", unknown.index()), |var| smtlib_symbol(var.name))
        };
        let constraint = system.render(&formula, &leaf).ok_or_else(|| formula.to_smtlib(&symbol));
        let bindings = view.bindings.then(sig, &names);
        let substitution = bindings.iter().filter(|(var, value)| value.as_var() != Some(*var));
        Ok(Constrained {
            state: names.apply(sig, &view.state),
            substitution: substitution.map(|(var, value)| (var, value.clone())).collect(),
            constraint,
            delayed,
        })
    }
}

/// The region's bounds that hold with equality throughout: `X <= Y` beside `Y <= X` reads better as `X === Y`.
fn hidden_equations(system: &System, region: &Region) -> Guard {
    let equation = |constraint: &Constraint| match constraint.to_formula() {
        Formula::Compare(Relation::AtMost | Relation::AtLeast, left, right) => {
            Some(Formula::Compare(Relation::Equal, left, right))
        }
        _ => None,
    };
    let equations = region.constraints().iter().filter_map(equation);
    Guard::new(&Formula::and(
        equations.filter(|equation| system.solver.entails(region, equation) == Answer::Yes).collect(),
    ))
}

/// The name as an SMT-LIB symbol, quoted unless it is plain.
pub fn smtlib_symbol(name: VarName) -> String {
    const RESERVED: &str = "and or not xor ite let true false div mod abs distinct exists forall as par match to_real to_int is_int";
    let name = name.to_string();
    let is_word = name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
    if RESERVED.split(' ').any(|word| word == name) {
        format!("|{name} |")
    } else if is_word {
        name
    } else {
        format!("|{}|", name.replace('|', " bar ").replace('\\', " backslash "))
    }
}

impl Search {
    /// A state as the path to it gives it, before anything was projected away or forgotten.
    pub fn describe(&self, state: StateId) -> Result<Constrained, Stopped> {
        let trail = trail(&self.graph, &self.explorer, state, None, &self.explorer[state].region);
        Constrained::of(self.system(), &self.query, &trail, None)
    }
}
