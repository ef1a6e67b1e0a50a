//! The keys of a certificate that only some questions need.

use dashu_ratio::RBig;
use serde::{Deserialize, Serialize};

use super::format::{Read, Reader, Writer, rule_place};
use crate::constraint::Rational;
use crate::evidence::{Growth, Pump, Ray, Run, Unused};
use crate::interpreter::narrowing::query::spelt;
use crate::term::{Fragment, KindId, Term, Theory, Var};
use crate::timed::{Bound, Claim, Goal, Observer};

/// What the evidence proves besides its verdict.
#[derive(Default, Serialize, Deserialize)]
pub struct Extras {
    /// Operators, each with the constants that the states have for its arguments that nothing reads.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub unread: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pump: Option<StoredPump>,
    /// A temporal formula that the run refutes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub refutes: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unused: Option<StoredUnused>,
}

#[derive(Serialize, Deserialize)]
pub struct StoredUnused {
    /// Each by its label, and which of the rules with that label it is.
    rules: Vec<(Option<String>, usize)>,
    constants: Vec<String>,
}

/// A variable, its value in round zero, and what each round adds.
type StoredGrowth = [String; 3];

#[derive(Serialize, Deserialize)]
pub struct StoredPump {
    entry: usize,
    length: usize,
    states: Vec<(String, Vec<StoredGrowth>)>,
    bound: StoredGrowth,
}

#[derive(Serialize, Deserialize)]
pub struct StoredGoal {
    pattern: String,
    condition: Vec<[String; 3]>,
}

#[derive(Serialize, Deserialize)]
pub struct StoredObserver {
    trigger: Option<StoredGoal>,
    meanwhile: Option<StoredGoal>,
    goal: StoredGoal,
    stable: bool,
    horizon: Option<Bound<String>>,
    shared: Vec<String>,
    each: Vec<String>,
}

impl StoredGoal {
    fn describe(&self) -> String {
        let parts = self.condition.iter().enumerate();
        let part = |(at, part): (usize, &[String; 3])| {
            format!(" {} {}", if at == 0 { "such that" } else { "/\\" }, part.join(" "))
        };
        self.pattern.clone() + &parts.map(part).collect::<String>()
    }
}

impl StoredObserver {
    pub fn describe(&self) -> String {
        let from = self.trigger.as_ref().map_or("the start".into(), |it| format!("each `{}`", it.describe()));
        let mut text = format!("with an observer that waits from {from} until `{}`", self.goal.describe());
        text.extend(self.meanwhile.iter().map(|it| format!(", needs `{}` meanwhile", it.describe())));
        if self.stable {
            text += ", and needs the goal from then on";
            text.extend(self.horizon.iter().map(|it| format!(" up to time {}", it.time)));
        }
        text.extend(self.shared.iter().chain(&self.each).map(|var| format!(", for one `{var}`")));
        text
    }
}

impl Writer<'_> {
    fn var(&self, var: Var) -> String {
        self.term(&self.sig.var(var))
    }

    pub fn observer(&self, Observer { claim, .. }: &Observer) -> StoredObserver {
        let goal = |goal: &Goal| StoredGoal {
            pattern: self.term(&goal.pattern),
            condition: goal.condition.iter().map(|it| spelt(self.sig, it, &|term| self.term(term))).collect(),
        };
        StoredObserver {
            trigger: claim.trigger.as_ref().map(goal),
            meanwhile: claim.meanwhile.as_ref().map(goal),
            goal: goal(&claim.goal),
            stable: claim.is_stable,
            horizon: claim.horizon.as_ref().map(|it| Bound { time: self.term(&it.time), strict: it.strict }),
            shared: claim.shared.iter().map(|&var| self.var(var)).collect(),
            each: claim.each.iter().map(|&var| self.var(var)).collect(),
        }
    }

    pub fn pump(&self, pump: &Pump) -> StoredPump {
        let growth =
            |it: &Growth| [self.var(it.var), it.base.to_rbig().to_string(), it.step.to_rbig().to_string()];
        let ray = |ray: &Ray| (self.term(&ray.term), ray.growth.iter().map(growth).collect());
        let states = pump.states.iter().map(ray).collect();
        StoredPump { entry: pump.entry, length: pump.length, states, bound: growth(&pump.bound) }
    }

    pub fn unused(&self, theory: &Theory, unused: &Unused) -> StoredUnused {
        StoredUnused {
            rules: unused.rules.iter().map(|&rule| rule_place(theory, rule)).collect(),
            constants: unused.constants.iter().map(|constant| self.term(constant)).collect(),
        }
    }
}

impl Reader<'_, '_> {
    /// With the kind of the states.
    pub fn claim(&self, stored: &StoredObserver) -> Read<(KindId, Claim)> {
        let vars = |texts: &[String]| texts.iter().map(|text| self.var(text)).collect::<Read<Vec<Var>>>();
        let (sig, shared, each) = (self.0.module.signature(), vars(&stored.shared)?, vars(&stored.each)?);
        let kind = sig.kind_of(&self.term(&stored.goal.pattern)?);
        let goal = |stored: &StoredGoal, known: &[Var]| {
            let condition = stored.condition.iter().map(|it| self.fragment(it)).collect::<Read<Vec<_>>>()?;
            let pattern = self.term(&stored.pattern)?;
            let mut bound = pattern.var_occurrences().chain(known.iter().copied()).collect();
            let is_fit =
                sig.kind_of(&pattern) == kind && Fragment::bind_in_turn(&condition, &mut bound).is_ok();
            is_fit
                .then_some(Goal { pattern, condition })
                .ok_or(format!("`{}` is no pattern of a state", stored.describe()))
        };
        let horizon =
            |it: &Bound<String>| Ok::<_, String>(Bound { time: self.term(&it.time)?, strict: it.strict });
        let claim = Claim {
            trigger: stored.trigger.as_ref().map(|it| goal(it, &shared)).transpose()?,
            meanwhile: stored.meanwhile.as_ref().map(|it| goal(it, &shared)).transpose()?,
            goal: goal(&stored.goal, &[&shared[..], &each].concat())?,
            is_stable: stored.stable,
            horizon: stored.horizon.as_ref().map(horizon).transpose()?,
            shared,
            each,
        };
        Ok((kind, claim))
    }

    pub fn pump(&self, stored: &StoredPump, run: Run) -> Read<Pump> {
        let number = |text: &String| {
            let is_fit = !text
                .rsplit_once('/')
                .is_some_and(|(_, below)| below.chars().all(|c| !matches!(c, '1'..='9')));
            let number = is_fit.then(|| text.parse::<RBig>().ok()).flatten();
            number.map(Rational::from).ok_or(format!("`{text}` is not a number"))
        };
        let growth = |[var, base, step]: &StoredGrowth| {
            Ok(Growth { var: self.var(var)?, base: number(base)?, step: number(step)? })
        };
        let ray = |(term, all): &(String, Vec<StoredGrowth>)| {
            Ok(Ray { term: self.term(term)?, growth: all.iter().map(growth).collect::<Read<_>>()? })
        };
        let states = stored.states.iter().map(ray).collect::<Read<_>>()?;
        Ok(Pump { run, entry: stored.entry, states, length: stored.length, bound: growth(&stored.bound)? })
    }

    pub fn unused(&self, stored: &StoredUnused) -> Read<Unused> {
        let constant = |text: &String| {
            let is_named = |term: &Term| {
                term.args().is_empty()
                    && self.0.module.signature().top_symbol(term).is_some_and(|it| it.special().is_none())
            };
            Some(self.term(text)?).filter(is_named).ok_or(format!("`{text}` is not a constant"))
        };
        Ok(Unused {
            rules: stored
                .rules
                .iter()
                .map(|(label, occurrence)| self.rule(label, *occurrence))
                .collect::<Read<_>>()?,
            constants: stored.constants.iter().map(constant).collect::<Read<_>>()?,
        })
    }
}
