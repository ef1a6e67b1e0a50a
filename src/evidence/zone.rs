//! Whether a ground state is an instance of a symbolic one: by matching, and by evaluating its constraint.

use rustc_hash::FxHashMap;

use super::run::Run;
use crate::constraint::{Answer, Formula};
use crate::symbolic::{Census, Encoder, Generaliser, Graph, ShapeId, SkeletonId};
use crate::term::{Fresh, Stopped, Subst, Term};

/// How many matchers that are tried cost as much as a step of the audit.
const MATCHERS_PER_STEP: usize = 8;

/// A skeleton with a variable in place of each formula that it holds.
struct Outline {
    generaliser: Generaliser,
    formulas: Vec<(Term, Term)>,
    /// Whether its instances in normal form are found by matching.
    is_matchable: bool,
}

/// Symbolic states, each a shape and a formula whose other unknowns are existential.
#[derive(Default)]
pub struct Zones {
    by_skeleton: FxHashMap<SkeletonId, usize>,
    groups: Vec<(Outline, Vec<(ShapeId, Formula)>)>,
}

impl Run {
    /// Its last state, as the states of this graph have it. `None` beyond a horizon, of which they say nothing.
    pub fn tuple(&self, graph: &Graph) -> Option<Vec<Term>> {
        let tracked = graph.plan.tracked.iter().map(|&var| self.bindings.get(var).cloned());
        let constants = self.constants.iter().map(|(_, value)| Some(value.clone()));
        let state = std::iter::once(Some(graph.system.erased(self.last())));
        let tuple: Vec<Term> = state.chain(tracked).chain(constants).collect::<Option<_>>()?;
        (!graph.plan.is_beyond_horizon(&graph.system, &tuple)).then_some(tuple)
    }
}

impl Zones {
    pub fn add(&mut self, graph: &Graph, shape: ShapeId, formula: Formula) -> Result<(), Stopped> {
        let skeleton = graph.shape(shape).skeleton;
        if !self.by_skeleton.contains_key(&skeleton) {
            self.by_skeleton.insert(skeleton, self.groups.len());
            self.groups.push((Outline::of(graph, skeleton)?, Vec::new()));
        }
        self.groups[self.by_skeleton[&skeleton]].1.push((shape, formula));
        Ok(())
    }

    /// Whether one of them has the tuple as an instance.
    pub fn contain(&self, graph: &Graph, tuple: &[Term], budget: &mut usize) -> Result<Answer, Stopped> {
        let (system, symbols) = (&*graph.system, Census::of_terms(tuple));
        let (mut answer, mut tried) = (Answer::No, 0);
        for (outline, zones) in &self.groups {
            let matchers = outline.generaliser.matchers(system, tuple, symbols);
            if !outline.is_matchable || outline.generaliser.is_cut_off(&matchers) {
                answer = Answer::Unknown;
            }
            for (matcher, (shape, formula)) in itertools::iproduct!(&matchers, zones) {
                tried += 1;
                if tried % MATCHERS_PER_STEP == 0 {
                    let Some(less) = budget.checked_sub(1) else { return Ok(Answer::Unknown) };
                    *budget = less;
                }
                match outline.satisfies(graph, *shape, formula, matcher, tuple)? {
                    Answer::Yes => return Ok(Answer::Yes),
                    Answer::Unknown => answer = Answer::Unknown,
                    Answer::No => {}
                }
            }
        }
        Ok(answer)
    }
}

impl Outline {
    fn of(graph: &Graph, skeleton: SkeletonId) -> Result<Self, Stopped> {
        let (system, vocabulary) = (&*graph.system, &graph.system.vocabulary);
        let (mut fresh, mut formulas) = (Fresh::default(), Vec::new());
        let mut stand_in = |value: &Term| {
            if value.as_var().is_some() || vocabulary.number(value).is_some() {
                return value.clone();
            }
            let var = system.sig().var(fresh.var(value.sort()));
            formulas.push((var.clone(), value.clone()));
            var
        };
        // The terms that must stay irreducible only take instances away.
        let own = &graph.skeleton(skeleton).terms[..1 + graph.plan.carried.len()];
        let terms: Vec<Term> = own.iter().map(|term| vocabulary.map_values(term, &mut stand_in)).collect();
        let is_beyond_matching = |part: &Term| match part.as_var() {
            Some(var) => vocabulary.rests_on_memberships(var.sort),
            None => system.has_variants(part.symbol()) && vocabulary.is_open(part),
        };
        let is_matchable = !terms.iter().flat_map(Term::subterms).any(is_beyond_matching);
        Ok(Outline { generaliser: Generaliser::exhaustive(system, &terms, false)?, formulas, is_matchable })
    }

    fn satisfies(
        &self,
        graph: &Graph,
        shape: ShapeId,
        formula: &Formula,
        matcher: &Subst,
        tuple: &[Term],
    ) -> Result<Answer, Stopped> {
        let (system, sig) = (&*graph.system, graph.system.sig());
        let first_free =
            formula.unknowns().last().map_or(0, |it| it.index() + 1).max(graph.shape(shape).width);
        let (mut encoder, mut parts) = (Encoder::new(system, first_free), vec![formula.clone()]);
        for (var, unknown) in graph.slots(shape) {
            let value = matcher.apply(sig, &sig.var(var));
            if !system.vocabulary.is_value(&value) {
                return Ok(Answer::No);
            }
            parts.push(encoder.equate(unknown, &value));
        }
        let constants = graph.plan.constants.iter().zip(&tuple[1 + graph.plan.tracked.len()..]);
        parts.extend(constants.map(|(constant, value)| encoder.same(constant, value)));
        for (stand_in, written) in &self.formulas {
            parts.push(encoder.same(&matcher.apply(sig, stand_in), &matcher.apply(sig, written)));
        }
        for atom in &graph.shape(shape).atoms {
            let value = encoder.wake(&matcher.apply(sig, &atom.term))?;
            parts.push(encoder.equate(atom.value, &value));
        }
        Ok(match system.solver.is_satisfiable(&Formula::and(parts)) {
            Answer::Yes if encoder.has_guessed => Answer::Unknown,
            answer => answer,
        })
    }
}
