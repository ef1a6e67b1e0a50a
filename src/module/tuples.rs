//! Full Maude's families of modules `TUPLE[n]` and `POWER[n]`, each written when it is first named.

use itertools::Itertools;

use crate::syntax::ast::{Item, ModuleDecl};
use crate::syntax::{Name, parse_items};

/// The text grows with the square of the length.
const LONGEST: usize = 100;

/// The family and the length, if the name is that of a member with these marks around its length.
fn member(name: Name, open: &str, close: &str) -> Option<(&'static str, usize)> {
    let (family, length) = name.as_str().strip_suffix(close)?.split_once(open)?;
    let length = length.parse().ok().filter(|length| (1..=LONGEST).contains(length))?;
    matches!(family, "TUPLE" | "POWER").then_some((family, length))
}

/// The meta-level instantiates only names without brackets, so there `TUPLE[2]` is `TUPLE#2`.
pub fn name_at_meta_level(name: Name) -> Name {
    member(name, "[", "]").map_or(name, |(family, length)| Name::new(&format!("{family}#{length}")))
}

pub fn name_from_meta_level(name: Name) -> Name {
    member(name, "#", "").map_or(name, |(family, length)| Name::new(&format!("{family}[{length}]")))
}

/// `None` unless the name is that of a member.
pub(super) fn declaration(name: Name) -> Option<ModuleDecl> {
    let text = match member(name, "[", "]")? {
        ("TUPLE", length) => tuple(length),
        (_, length) => {
            let views = vec!["X"; length].join(", ");
            format!("fmod POWER{{X :: TRIV}} is including TUPLE[{length}]{{{views}}} . endfm")
        }
    };
    let Item::Module(mut module) = parse_items(&text).0.into_iter().next()? else { return None };
    module.name.text = name;
    Some(module)
}

fn tuple(length: usize) -> String {
    let each = |part: &dyn Fn(usize) -> String, separator| (1..=length).map(part).join(separator);
    let parameters = each(&|i| format!("C{i} :: TRIV"), ", ");
    let sort = format!("Tuple{{{}}}", each(&|i| format!("C{i}"), ", "));
    let (holes, domain) = (vec!["_"; length].join("`,"), each(&|i| format!("C{i}$Elt"), " "));
    let fields = each(&|i| format!("Field{i}:C{i}$Elt"), ", ");
    let projection =
        |i| format!("op p{i}_ : {sort} -> C{i}$Elt . eq p{i}_(`({holes}`)({fields})) = Field{i}:C{i}$Elt .");
    let projections = each(&projection, "\n");
    format!(
        "fmod TUPLE{{{parameters}}} is
           sort {sort} .
           op `({holes}`) : {domain} -> {sort} [ctor] .
           {projections}
         endfm"
    )
}
