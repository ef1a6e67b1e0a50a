//! Where the printer writes: running text, or the list of tokens that `metaPrettyPrint` returns.

use crate::mixfix::notation::is_special;
use crate::syntax::Name;
use crate::term::poll;

#[derive(Default)]
pub(super) struct Output {
    pub text: String,
    /// When present, it takes the place of `text`.
    pub tokens: Option<Vec<Name>>,
    pub ansi: bool,
    /// Maude echoes a command before it has computed sorts, and so qualifies with declared ones.
    pub before_sorts: bool,
    indent: usize,
    styled: bool,
    abandoned: bool,
}

/// A shorter text is finished even after a request to stop, so that what was found can still be told.
const LONG: usize = 4 << 20;

/// The letters of `format` that select a style, with their ANSI codes.
const STYLES: [(char, u8); 23] = [
    ('o', 0),
    ('!', 1),
    ('?', 2),
    ('u', 4),
    ('f', 5),
    ('x', 7),
    ('h', 8),
    ('p', 30),
    ('r', 31),
    ('g', 32),
    ('y', 33),
    ('b', 34),
    ('m', 35),
    ('c', 36),
    ('w', 37),
    ('P', 40),
    ('R', 41),
    ('G', 42),
    ('Y', 43),
    ('B', 44),
    ('M', 45),
    ('C', 46),
    ('W', 47),
];

impl Output {
    /// A term that shares its parts can be small in memory and endless as text.
    pub fn is_abandoned(&mut self) -> bool {
        self.abandoned |= self.tokens.as_ref().map_or(self.text.len(), Vec::len) > LONG && poll().is_err();
        self.abandoned
    }

    pub fn word(&mut self, word: &str) {
        match &mut self.tokens {
            Some(tokens) => tokens.push(Name::new(word)),
            None => self.text.push_str(word),
        }
    }

    /// Text that may hold spaces and brackets, such as `X:List{Nat}` or ` such that `.
    pub fn words(&mut self, text: &str) {
        let Some(tokens) = &mut self.tokens else { return self.text.push_str(text) };
        for run in text.split(' ').flat_map(|word| word.split_inclusive(is_special)) {
            let (word, bracket) = run.split_at(run.strip_suffix(is_special).unwrap_or(run).len());
            tokens.extend([word, bracket].into_iter().filter(|part| !part.is_empty()).map(Name::new));
        }
    }

    pub fn space(&mut self) {
        if self.tokens.is_none() {
            self.text.push(' ');
        }
    }

    /// Obeys one word of a `format` attribute. Returns whether that gave white space.
    pub fn format(&mut self, instructions: Name) -> bool {
        let mut spaced = false;
        for letter in instructions.as_str().chars() {
            let (letter, blank, count) = match letter {
                'n' => ('n', "\n", 1),
                't' => ('t', "\t", 1),
                's' => ('s', " ", 1),
                'i' => ('s', " ", self.indent),
                _ => {
                    self.adjust(letter);
                    continue;
                }
            };
            for _ in 0..count {
                self.control(letter, blank);
                spaced = true;
            }
        }
        spaced
    }

    fn adjust(&mut self, letter: char) {
        match letter {
            '+' => self.indent += 1,
            '-' => self.indent = self.indent.saturating_sub(1),
            _ => {
                if let Some((_, code)) = STYLES.iter().find(|style| style.0 == letter) {
                    self.styled = letter != 'o';
                    self.control(letter, &if self.ansi { format!("\x1b[{code}m") } else { String::new() });
                }
            }
        }
    }

    fn control(&mut self, letter: char, text: &str) {
        match &mut self.tokens {
            Some(tokens) => tokens.push(Name::new(&format!("\\{letter}"))),
            None => self.text.push_str(text),
        }
    }

    pub fn finish(mut self) -> String {
        if self.abandoned {
            return "...".into();
        } else if self.styled {
            self.adjust('o');
        }
        self.text
    }
}
