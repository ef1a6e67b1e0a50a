//! `load`, `eof`, `quit` and the commands on directories.

use std::path::Path;

use super::Session;
use crate::interpreter::definitions::Definition;
use crate::interpreter::input::lookup::loop_mode_program;
use crate::interpreter::input::stack::Origin;
use crate::syntax::ast::{Directive, DirectiveKind, LoadMode};
use crate::syntax::{Diagnostic, Span};

impl Session {
    pub(super) fn load(&mut self, path: &Path, mode: LoadMode, span: Span) {
        let is_standard = || self.input.borrow().origin() == Origin::StandardLibrary;
        let was_standard = is_standard();
        let pushed = self.input.borrow_mut().push_file(path, mode, span);
        if loop_mode_program(path).is_some() {
            (self.loop_start, self.has_front_end) = (None, true);
        }
        self.has_front_end |= path.extension().is_some_and(|extension| extension == "rtmaude");
        if is_standard() && !was_standard {
            self.definitions.push(Definition::Line(format!("load {}", path.display())));
        }
        pushed.unwrap_or_else(|fault| self.console.report(fault));
    }

    pub(super) fn obey(&mut self, Directive { kind, span }: Directive) {
        let here = self.input.borrow().directory.clone();
        let there = match kind {
            DirectiveKind::Load(mode, path) => return self.load(Path::new(&path), mode, span),
            DirectiveKind::Eof => return self.input.borrow_mut().end_file(),
            DirectiveKind::Quit => return self.has_quit = true,
            DirectiveKind::PrintDirectory => {
                let absolute = Path::new(".").join(&here).canonicalize().unwrap_or(here);
                return self.console.text(format_args!("{}\n", absolute.display()));
            }
            DirectiveKind::ListDirectory => {
                let entries = Path::new(".").join(&here).read_dir().into_iter().flatten().flatten();
                let mut names: Vec<_> =
                    entries.map(|entry| format!("{}\n", entry.file_name().display())).collect();
                names.sort();
                return self.console.text(names.concat());
            }
            DirectiveKind::ChangeDirectory(ref path) | DirectiveKind::PushDirectory(ref path) => {
                here.join(path)
            }
            DirectiveKind::PopDirectory => match self.pushed_directories.pop() {
                Some(there) => there,
                None => return self.console.report(Diagnostic::warning(span, "no directory was pushed")),
            },
        };
        if !Path::new(".").join(&there).is_dir() {
            return self.console.report(Diagnostic::error(span, "there is no such directory"));
        }
        self.pushed_directories.extend(matches!(kind, DirectiveKind::PushDirectory(_)).then_some(here));
        self.input.borrow_mut().directory = there;
    }
}
