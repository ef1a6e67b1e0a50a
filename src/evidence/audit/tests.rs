//! The audit must catch proofs that are false in the ways in which a faulty step would make them.

use std::rc::Rc;

use super::{Audit, Finding, Run, Subject};
use crate::module::{Database, library_file};
use crate::rewrite::{Rewriter, Specials};
use crate::symbolic::{Query, Reach, Scope, System};
use crate::syntax::ast::Item;
use crate::syntax::{parse_items, tokenize};
use crate::term::{Stopped, Term};

const TANK: &str = "mod TANK is protecting REAL . sort State . op tank : Real -> State [ctor] .
    ops full burst : -> State [ctor] . vars X Y : Real .
    crl tank(X) => tank(Y) if (Y > X and Y <= 17/2) = true [nonexec] .
    crl tank(X) => full if (X === 17/2) = true .
  endm";

struct NoSpecials;

impl Specials for NoSpecials {
    fn reduce(&self, _: &Rewriter, _: &Term) -> Result<Option<Term>, Stopped> {
        Ok(None)
    }
}

/// A proof that rules out one state.
struct Without(Term);

impl Subject for Without {
    fn allows(&mut self, run: &Run, _: &mut usize) -> Result<bool, Stopped> {
        Ok(*run.last() != self.0)
    }
}

fn audit(target: &str, ruled_out: &str) -> Finding {
    let (mut database, diagnostics) = (Database::new(true), &mut Vec::new());
    for item in parse_items(&format!("{}\n{TANK}", library_file("smt").unwrap().unwrap())).0 {
        if let Item::Module(module) = item {
            database.define_module(module, diagnostics);
        }
    }
    let module = database.module(tokenize("TANK")[0], diagnostics).unwrap();
    let mut term =
        |text| module.grammar().parser(module.signature()).term(&tokenize(text), diagnostics).unwrap();
    let query = Query::plain(vec![(term("tank(0/1)"), Vec::new())], Reach::AnySteps, term(target));
    let system = Rc::new(System::new(module.theory().clone(), Rc::new(NoSpecials), Scope::default()));
    Audit::new(&system, &query, 300).unwrap().run(&mut Without(term(ruled_out))).unwrap()
}

#[test]
fn a_true_proof_passes() {
    assert!(matches!(audit("burst", "tank(9/1)"), Finding::Nothing));
}

#[test]
fn a_run_through_one_point_on_a_boundary_meets_the_target() {
    assert!(matches!(audit("full", "burst"), Finding::Reaches(run) if run.moves.len() >= 2));
}

#[test]
fn a_run_escapes_an_invariant_that_lacks_a_state() {
    assert!(matches!(audit("burst", "full"), Finding::Escapes(_)));
}
