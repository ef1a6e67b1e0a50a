//! A message to an external object, read by the hooks of its manager.

use std::io;
use std::path::PathBuf;

use dashu_int::{IBig, UBig};

use crate::rewrite::{Numbers, bytes};
use crate::term::{Hook, Literal, Signature, Special, SymbolId, Term};

/// Each with the purpose of the operator that names what it creates, if it does.
const MANAGERS: [(Hook, &str); 7] = [
    (Hook::SocketManager, ""),
    (Hook::StreamManager, ""),
    (Hook::ProcessManager, ""),
    (Hook::FileManager, "fileOidSymbol"),
    (Hook::DirectoryManager, "directoryOidSymbol"),
    (Hook::TimeManager, "timerOidSymbol"),
    (Hook::InterpreterManager, "interpreterOidSymbol"),
];

pub enum Reply {
    Now(Term),
    Later,
}

/// Why a request failed, in the words of the error reply.
pub struct Failure(pub String);

impl From<&str> for Failure {
    fn from(why: &str) -> Self {
        Failure(why.into())
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        let text = error.to_string();
        Failure(text.split_once(" (os error").map_or(&*text, |(words, _)| words).into())
    }
}

pub struct Request<'a> {
    pub signature: &'a Signature,
    pub hooks: &'a Special,
    pub message: &'a Term,
    /// That of the message's hook, less `Msg`.
    pub purpose: &'static str,
    /// The number of the receiver, unless that is the manager itself.
    pub handle: Option<usize>,
    /// The arguments after the receiver and the sender.
    pub details: &'a [Term],
    manager: SymbolId,
    /// The purpose of the operator that names what the manager creates.
    maker: &'static str,
}

impl<'a> Request<'a> {
    pub fn read(signature: &'a Signature, message: &'a Term) -> Option<Self> {
        let [receiver, _, details @ ..] = message.args() else { return None };
        let mut managers = MANAGERS
            .into_iter()
            .flat_map(|(hook, maker)| signature.symbols_hooked(hook).iter().map(move |&id| (id, maker)));
        managers.find_map(|(manager, maker)| {
            let hooks = signature.symbol(manager).special()?;
            let handle = match receiver.args() {
                [] if receiver.symbol() == manager => None,
                [number] if Some(receiver.symbol()) == hooks.op(maker) => {
                    Some(Numbers::new(signature, manager)?.natural(number)?.try_into().ok()?)
                }
                _ => return None,
            };
            let (purpose, _) = hooks.ops.iter().find(|(_, symbol)| *symbol == message.symbol())?;
            let purpose = purpose.as_str().strip_suffix("Msg")?;
            Some(Request { signature, hooks, message, purpose, handle, details, manager, maker })
        })
    }

    pub fn sender(&self) -> &Term {
        &self.message.args()[1]
    }

    /// An application of the operator with this purpose.
    pub fn build(&self, purpose: &str, args: Vec<Term>) -> Option<Term> {
        self.signature.checked_app(self.hooks.op(purpose)?, args)
    }

    /// A message from the receiver back to the sender.
    pub fn message_back(&self, purpose: &str, details: impl IntoIterator<Item = Term>) -> Option<Term> {
        let ends = [self.sender().clone(), self.message.args()[0].clone()];
        self.build(&format!("{purpose}Msg"), ends.into_iter().chain(details).collect())
    }

    pub fn reply(&self, purpose: &str, details: impl IntoIterator<Item = Term>) -> Option<Reply> {
        self.message_back(purpose, details).map(Reply::Now)
    }

    pub fn error(&self, purpose: &str, why: &str) -> Option<Reply> {
        self.reply(purpose, [self.string(why.as_bytes())?])
    }

    /// The name of something that the manager has created.
    pub fn object(&self, handle: usize) -> Option<Term> {
        self.build(self.maker, vec![self.natural(handle)?])
    }

    pub fn string(&self, text: &[u8]) -> Option<Term> {
        let strings = self
            .hooks
            .op("stringSymbol")
            .filter(|&id| self.signature.symbol(id).hook() == Some(Hook::String))?;
        Some(self.signature.literal(strings, Literal::String(text.into())))
    }

    pub fn natural(&self, value: impl Into<UBig>) -> Option<Term> {
        Some(Numbers::new(self.signature, self.manager)?.natural_term(self.signature, value.into()))
    }

    pub fn integer<T: TryFrom<IBig>>(&self, term: &Term) -> Option<T> {
        Numbers::new(self.signature, self.manager)?.integer(term)?.try_into().ok()
    }

    /// Whether the term is the constant with this purpose.
    pub fn is(&self, term: &Term, purpose: &str) -> bool {
        self.hooks.op(purpose) == Some(term.symbol())
    }
}

pub fn path(name: &Term) -> Option<PathBuf> {
    #[cfg(unix)]
    return Some(<std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes(name)?).into());
    #[cfg(not(unix))]
    return Some(str::from_utf8(bytes(name)?).ok()?.into());
}
