//! The only way to make terms, so that each is in normal form modulo the axioms:
//! flattened, sorted, without identities, and with its least sort.
//!
//! Arguments must have the kinds and, unless the symbol is associative, the number that the symbol declares.

use dashu_int::UBig;

use super::{Axioms, Literal, Signature, SortId, SymbolId, Term, Var};

impl Signature {
    /// An associative symbol takes any number of arguments, and none only if it has an identity.
    pub fn app(&self, symbol: SymbolId, args: impl IntoIterator<Item = Term>) -> Term {
        let mut stack: Vec<Term> = args.into_iter().collect();
        let count = stack.len();
        self.app_from_stack(symbol, &mut stack, count)
    }

    /// Like `app`, but takes the last `count` terms off `stack`, which saves an allocation.
    #[inline]
    pub fn app_from_stack(&self, id: SymbolId, stack: &mut Vec<Term>, count: usize) -> Term {
        let symbol = self.symbol(id);
        if !symbol.axioms.is_free() {
            let args = stack.split_off(stack.len() - count);
            return self.app_with_axioms(id, &symbol.axioms, args);
        }
        if count == 0 {
            return self.constant(id);
        }
        let sort = self.result_sort(id, stack[stack.len() - count..].iter().map(Term::sort));
        Term::new_application(id, sort, false, symbol.smt_op.is_some(), stack, count)
    }

    #[inline]
    pub fn constant(&self, id: SymbolId) -> Term {
        let build = || Term::new_application(id, self.result_sort(id, []), false, false, &mut Vec::new(), 0);
        self.entries[id.index()].constant.get_or_init(build).clone()
    }

    pub fn var(&self, var: Var) -> Term {
        Term::new_variable(self.variable_symbol(var.sort), var)
    }

    /// `symbol^exponent(base)`, for a symbol with the `iter` attribute.
    pub fn power(&self, symbol: SymbolId, exponent: UBig, base: Term) -> Term {
        if exponent.is_zero() {
            return base;
        }
        let (exponent, base) = match base.exponent() {
            Some(inner) if base.symbol() == symbol => (exponent + inner, base.args()[0].clone()),
            _ => (exponent, base),
        };
        Term::new_power(symbol, self.power_sort(symbol, &exponent, base.sort()), base, exponent)
    }

    /// A symbol with two declarations gives the smaller sort to one-byte strings and to finite floats.
    pub fn literal(&self, symbol: SymbolId, literal: Literal) -> Term {
        let takes_smaller = match &literal {
            Literal::String(bytes) => bytes.len() == 1,
            Literal::Float(value) => value.is_finite(),
            Literal::Qid(_) | Literal::Smt(_) => true,
        };
        let declarations = self.symbol(symbol).declarations();
        let sort = declarations.iter().fold(declarations[0].range, |best, declaration| {
            if self.sorts().leq(declaration.range, best) == takes_smaller { declaration.range } else { best }
        });
        Term::new_literal(symbol, sort, literal)
    }

    /// The term with the top of `term`, exponent included, and other arguments.
    pub fn with_args(&self, term: &Term, args: impl IntoIterator<Item = Term>) -> Term {
        let mut args = args.into_iter();
        if term.args().is_empty() {
            term.clone()
        } else if let Some(exponent) = term.exponent()
            && let Some(base) = args.next()
        {
            self.power(term.symbol(), exponent.clone(), base)
        } else {
            self.app(term.symbol(), args)
        }
    }

    /// Rebuilds `term` over the images of its arguments, and shares it if they are all unchanged.
    pub fn map_args(&self, term: &Term, mut image: impl FnMut(&Term) -> Term) -> Term {
        let args: Vec<Term> = super::deep(|| term.args().iter().map(&mut image).collect());
        if args.iter().zip(term.args()).all(|(new, old)| new.is(old)) {
            term.clone()
        } else {
            self.with_args(term, args)
        }
    }

    /// The least sort that declarations alone give the term, from the present sorts of its arguments.
    pub fn declared_sort(&self, term: &Term) -> SortId {
        match (term.args(), term.exponent()) {
            ([], _) => term.sort(),
            ([base], Some(exponent)) => self.power_sort(term.symbol(), exponent, base.sort()),
            (args @ [_, _, _, ..], _) if self.symbol(term.symbol()).axioms.assoc => {
                self.flat_sort(term.symbol(), args)
            }
            (args, _) => self.result_sort(term.symbol(), args.iter().map(Term::sort)),
        }
    }

    fn app_with_axioms(&self, id: SymbolId, axioms: &Axioms, mut args: Vec<Term>) -> Term {
        if axioms.iter {
            return self.power(id, UBig::ONE, args.swap_remove(0));
        }
        if axioms.assoc && args.iter().any(|arg| arg.symbol() == id) {
            args = flatten(id, args);
        }
        if let Some(identity) = &axioms.identity {
            // A left identity vanishes wherever something follows it, a right one wherever something precedes it.
            let (last, mut next) = (args.len().saturating_sub(1), 0..);
            args.retain(|arg| {
                let position = next.next();
                let vanishes =
                    (identity.left && position != Some(last)) || (identity.right && position != Some(0));
                !(vanishes && *arg == identity.element)
            });
            if args.is_empty() {
                return identity.element.clone();
            }
        }
        if args.len() == 1 || (axioms.idem && !axioms.assoc && args[0] == args[1]) {
            return args.swap_remove(0);
        }
        if axioms.comm {
            // The stable sort merges the runs that flattening leaves.
            args.sort();
        }
        let (sort, count) = (self.flat_sort(id, &args), args.len());
        Term::new_application(id, sort, axioms.assoc && axioms.comm, false, &mut args, count)
    }

    fn flat_sort(&self, id: SymbolId, args: &[Term]) -> SortId {
        args[1..].iter().fold(args[0].sort(), |left, arg| self.result_sort(id, [left, arg.sort()]))
    }

    /// The sorts of `f(t)`, `f(f(t))`, ... end in a cycle, nearly always of length one.
    fn power_sort(&self, id: SymbolId, exponent: &UBig, base: SortId) -> SortId {
        let first = self.result_sort(id, [base]);
        let mut next = self.result_sort(id, [first]);
        if next == first {
            return first;
        }
        let mut path = vec![first];
        let cycle_start = loop {
            match path.iter().position(|&sort| sort == next) {
                Some(start) => break start,
                None => path.push(next),
            }
            next = self.result_sort(id, [next]);
        };
        let steps = exponent - UBig::ONE;
        match usize::try_from(&steps) {
            Ok(index) if index < path.len() => path[index],
            _ => path[cycle_start + (steps - cycle_start) % (path.len() - cycle_start)],
        }
    }
}

fn flatten(symbol: SymbolId, args: Vec<Term>) -> Vec<Term> {
    let size = args.iter().map(|arg| if arg.symbol() == symbol { arg.args().len() } else { 1 }).sum();
    let mut flat = Vec::with_capacity(size);
    for arg in args {
        if arg.symbol() == symbol {
            flat.extend_from_slice(arg.args());
        } else {
            flat.push(arg);
        }
    }
    flat
}
