//! `fermata import`, and `fermata prove` on the files of TChecker and IMITATOR.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::input::lookup::read;
use super::{Console, Session, write_whole};
use crate::import::{self, Source, Translation};
use crate::syntax::{Diagnostic, FileId, Span, decode, is_binary};

/// The files of a command line, where they are not Maude's.
pub struct Foreign<'a> {
    pub files: &'a [PathBuf],
    pub labels: &'a [String],
}

fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}

fn complaint(message: impl Into<String>) -> Diagnostic {
    Diagnostic::error(Span::default(), message)
}

/// Reads files, and remembers where each was.
struct Loader<'a> {
    console: &'a Console,
    paths: FxHashMap<FileId, PathBuf>,
}

impl Loader<'_> {
    fn load(&mut self, path: &Path, span: Span) -> Result<Source, Diagnostic> {
        let unreadable =
            |why: String| Diagnostic::error(span, format!("cannot read `{}`: {why}", path.display()));
        let bytes = path.metadata().and_then(|metadata| read(path, metadata.len()));
        let text: Rc<str> = decode(&bytes.map_err(|why| unreadable(why.to_string()))?).into();
        if is_binary(&text) {
            return Err(unreadable("it is not a text file".into()));
        }
        let file = self.console.sources.borrow_mut().add(path.display().to_string(), text.clone(), 0);
        self.paths.insert(file, path.to_path_buf());
        Ok(Source { file, text })
    }

    /// The name is relative to the file that has the `#include`.
    fn include(&mut self, name: &str, span: Span) -> Result<Source, Diagnostic> {
        let folder = self.paths.get(&span.file).and_then(|path| path.parent()).unwrap_or(Path::new(""));
        let path = folder.join(name);
        if path.exists() && !path.is_file() {
            return Err(Diagnostic::error(span, format!("`{}` is not a file", path.display())));
        }
        self.load(&path, span)
    }
}

impl Foreign<'_> {
    pub fn is_meant(&self) -> bool {
        let is_foreign = |path: &PathBuf| ["tck", "imi", "imiprop"].iter().any(|it| has_extension(path, it));
        !self.labels.is_empty() || self.files.iter().any(is_foreign)
    }

    fn read(&self, loader: &mut Loader, warnings: &mut Vec<Diagnostic>) -> Result<Translation, Diagnostic> {
        let is_other = |path: &Path| ["maude", "imi", "imiprop"].iter().any(|it| has_extension(path, it));
        let (model, property) = match self.files {
            // TChecker's files often end in `.txt`.
            [model] if !is_other(model) => {
                return import::from_tchecker(&loader.load(model, Span::default())?, self.labels, warnings);
            }
            _ if !self.labels.is_empty() => return Err(complaint("`--labels` is for one TChecker file")),
            [model, property] | [property, model]
                if has_extension(model, "imi") && has_extension(property, "imiprop") =>
            {
                (model, property)
            }
            _ => return Err(complaint("expected `MODEL.tck --labels a,b`, or `MODEL.imi PROPERTY.imiprop`")),
        };
        let name = model.file_stem().unwrap_or_default().to_string_lossy();
        let (model, property) =
            (loader.load(model, Span::default())?, loader.load(property, Span::default())?);
        import::from_imitator(
            &name,
            [&model, &property],
            &mut |name, span| loader.include(name, span),
            warnings,
        )
    }

    /// With the files that were read. What is wrong is reported.
    fn translate(&self, console: &Console) -> Option<(Translation, Vec<PathBuf>)> {
        let mut loader = Loader { console, paths: FxHashMap::default() };
        let translation = console.reporting(|warnings| self.read(&mut loader, warnings));
        Some((translation.map_err(|error| console.report(error)).ok()?, loader.paths.into_values().collect()))
    }

    pub fn prove(&self, session: &mut Session) {
        session.watchdog.start();
        let translated = self.translate(&session.console);
        if let Err(reason) = session.watchdog.stop() {
            session.wind_up(reason);
            session.console.end_command();
        } else if let Some((Translation { text, legend, question }, _)) = translated {
            session.options.legend = Some(legend);
            session.run_translation("<fermata import>", &text, question);
        }
    }

    /// To standard output, if there is no file.
    pub fn write(&self, console: &Console, output: Option<&Path>) {
        let Some((Translation { text, .. }, inputs)) = self.translate(console) else { return };
        let Some(output) = output else { return console.output(&text) };
        let identity = output.canonicalize().ok();
        if identity.is_some() && inputs.iter().any(|input| input.canonicalize().ok() == identity) {
            console.report(complaint(format!(
                "`{}` is part of the input, and will not be overwritten",
                output.display()
            )));
        } else if let Err(why) = write_whole(output, &text) {
            console.report(complaint(format!("cannot write `{}`: {why}", output.display())));
        }
    }
}
