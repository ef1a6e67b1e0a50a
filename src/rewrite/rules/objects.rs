//! Fair rewriting of configurations: in one round, each object receives all the messages that wait for it.

use std::collections::BTreeMap;

use super::book::Rota;
use crate::rewrite::Rewriter;
use crate::rewrite::machine::Machine;
use crate::rewrite::matching::Halted;
use crate::term::{Signature, Stopped, SymbolId, Term};

/// The external objects, as a configuration with a portal sees them.
pub trait Outside {
    /// Tells whether an external object has taken the message.
    fn offer(&mut self, rewriter: &Rewriter, message: &Term) -> Result<bool, Stopped>;
    /// Adds the replies that wait for an object.
    fn deliver(&mut self, addressee: &Term, messages: &mut Vec<Term>);
    /// For when nothing else can happen: waits for a reply, and tells whether one was to come.
    fn wait(&mut self, rewriter: &Rewriter) -> Result<bool, Stopped>;
}

fn object_name<'t>(signature: &Signature, term: &'t Term) -> Option<&'t Term> {
    signature.top_symbol(term).filter(|symbol| symbol.object).and(term.args().first())
}

fn addressee<'t>(signature: &Signature, term: &'t Term) -> Option<&'t Term> {
    signature.top_symbol(term).filter(|symbol| symbol.message).and(term.args().first())
}

/// The symbol of the message, if a left side is just a message and the object that it is addressed to.
pub fn addressed_message(signature: &Signature, lhs: &Term) -> Option<SymbolId> {
    let [a, b] = lhs.args() else { return None };
    let addresses = |message: &Term, object| {
        (addressee(signature, message)? == object_name(signature, object)?).then(|| message.symbol())
    };
    addresses(a, b).or_else(|| addresses(b, a))
}

#[derive(Default)]
struct Mailbox {
    object: Option<Term>,
    messages: Vec<Term>,
}

/// Delivers the messages, and then applies one other rule. `None` if nothing happened.
pub fn round(
    machine: &mut Machine,
    configuration: &Term,
    outside: Option<&mut Box<dyn Outside>>,
) -> Result<Option<Term>, Halted> {
    let (signature, symbol) = (machine.signature, configuration.symbol());
    let set = machine.rewriter.rule_set(configuration);
    let mut mailboxes: BTreeMap<&Term, Mailbox> = BTreeMap::new();
    let mut rest = Vec::new();
    for element in configuration.args() {
        if let Some(name) = object_name(signature, element) {
            if mailboxes.entry(name).or_default().object.replace(element.clone()).is_some() {
                // With two objects of one name, messages have no one addressee.
                return machine.apply_any(configuration, true);
            }
        } else if let Some(name) = addressee(signature, element) {
            mailboxes.entry(name).or_default().messages.push(element.clone());
        } else {
            rest.push(element.clone());
        }
    }
    let has_portal =
        rest.iter().any(|element| signature.top_symbol(element).is_some_and(|symbol| symbol.portal));
    let mut outside = outside.filter(|_| has_portal);

    let mut progress = false;
    for (name, Mailbox { mut object, mut messages }) in mailboxes {
        // The replies to what was sent earlier in this round are received in it too.
        if let Some(outside) = &mut outside {
            let count = messages.len();
            outside.deliver(name, &mut messages);
            progress |= messages.len() > count;
        }
        for message in messages {
            let outcome = match (&object, set.deliveries.get(&message.symbol())) {
                (Some(object), Some(rota)) => {
                    let pair =
                        machine.reduce_owned(signature.app(symbol, [object.clone(), message.clone()]))?;
                    apply(machine, rota, symbol, &pair)?
                }
                _ => None,
            };
            if let Some(outcome) = outcome {
                let start = rest.len();
                if outcome.symbol() == symbol {
                    outcome.unpack_onto(&mut rest)
                } else {
                    rest.push(outcome)
                }
                let kept = (start..rest.len()).find(|&i| object_name(signature, &rest[i]) == Some(name));
                object = kept.map(|i| rest.remove(i));
            } else if object.is_some() || !offer(machine, &mut outside, &message)? {
                rest.push(message);
                continue;
            }
            progress = true;
        }
        rest.extend(object);
    }
    if rest.is_empty() && signature.symbol(symbol).axioms.identity.is_none() {
        return Ok(None);
    }
    let delivered =
        if progress { machine.reduce_owned(signature.app(symbol, rest))? } else { configuration.clone() };
    Ok(apply(machine, &set.others, symbol, &delivered)?.or(progress.then_some(delivered)))
}

fn offer(
    machine: &Machine,
    outside: &mut Option<&mut Box<dyn Outside>>,
    message: &Term,
) -> Result<bool, Halted> {
    outside.as_mut().map_or(Ok(false), |outside| outside.offer(machine.rewriter, message).map_err(|_| Halted))
}

fn apply(machine: &mut Machine, rota: &Rota, symbol: SymbolId, term: &Term) -> Result<Option<Term>, Halted> {
    let candidates: Vec<usize> = (0..rota.rules.len()).filter(|_| term.symbol() == symbol).collect();
    machine.take_turn(rota, &candidates, term, true)
}
