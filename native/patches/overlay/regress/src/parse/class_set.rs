//! Character classes under the `v` flag, which nest, hold strings, and have set operations.

extern crate alloc;

use alloc::{boxed::Box, collections::BTreeSet, vec::Vec};
use core::cmp::Reverse;

use super::{Error, Parser, codepoints_from_class, error, make_alt};
use crate::{
    api::Flags,
    codepointset::{CodePoint, CodePointSet, Interval},
    ir::Node,
    types::{BracketContents, CharacterClassType, MAX_NESTING_DEPTH},
    unicode::{self, PropertyEscapeKind},
    util::to_char_sat,
};

/// What a class matches. If case is ignored, `chars` holds every case of its members and `strings`
/// are folded, so that the set operations need not think of case.
#[derive(Default)]
struct ClassSet {
    chars: CodePointSet,
    /// Never of length 1.
    strings: BTreeSet<Box<[CodePoint]>>,
    /// The specification's `MayContainStrings`, which goes by the syntax alone.
    may_contain_strings: bool,
}

/// One operand of a class. A single character is set apart because it can begin a range.
enum Operand {
    Char(CodePoint),
    Set(ClassSet),
}

impl ClassSet {
    fn of_chars(chars: CodePointSet, flags: Flags) -> Self {
        let chars = if flags.icase { unicode::close_over_case(chars, true) } else { chars };
        Self { chars, ..Self::default() }
    }

    fn of_range(first: CodePoint, last: CodePoint, flags: Flags) -> Self {
        Self::of_chars(CodePointSet::from_sorted_disjoint_intervals([Interval { first, last }].into()), flags)
    }

    fn add_string(&mut self, string: &[CodePoint], flags: Flags) {
        boam_guard::safepoint();
        if let &[c] = string {
            self.add(Self::of_range(c, c, flags));
        } else {
            self.strings
                .insert(string.iter().map(|&c| if flags.icase { unicode::fold(c) } else { c }).collect());
            self.may_contain_strings = true;
        }
    }

    fn add(&mut self, other: Self) {
        self.chars.add_set(other.chars);
        self.strings.extend(other.strings.into_iter().inspect(|_| boam_guard::safepoint()));
        self.may_contain_strings |= other.may_contain_strings;
    }

    fn intersect(&mut self, other: &Self) {
        self.chars.intersect(&other.chars);
        self.strings.retain(|string| {
            boam_guard::safepoint();
            other.strings.contains(string)
        });
        self.may_contain_strings &= other.may_contain_strings;
    }

    fn subtract(&mut self, other: &Self) {
        self.chars.remove(other.chars.intervals());
        for string in &other.strings {
            boam_guard::safepoint();
            self.strings.remove(string);
        }
    }

    fn negated(self) -> Result<Self, Error> {
        if self.may_contain_strings {
            return error("Negated character class may contain strings");
        }
        Ok(Self { chars: self.chars.inverted(), ..Self::default() })
    }

    /// Tries the longest strings first, then single characters, and the empty string last.
    fn into_node(mut self, flags: Flags) -> Node {
        let has_empty = self.strings.remove([].as_slice());
        let mut choices = Vec::new();
        if !self.strings.is_empty() {
            let mut alternatives = Vec::from_iter(self.strings);
            alternatives.sort_by_key(|string| Reverse(string.len()));
            choices.push(Node::StringSet { alternatives, icase: flags.icase });
        }
        choices.push(Node::Bracket(BracketContents { invert: false, cps: self.chars }));
        if has_empty {
            choices.push(Node::Empty);
        }
        make_alt(choices)
    }
}

impl Operand {
    fn into_set(self, flags: Flags) -> ClassSet {
        match self {
            Self::Char(c) => ClassSet::of_range(c, c, flags),
            Self::Set(set) => set,
        }
    }
}

impl<I: Iterator<Item = u32> + Clone> Parser<I> {
    /// A whole class, from its `[` on.
    pub(super) fn consume_class_set(&mut self) -> Result<Node, Error> {
        Ok(self.nested_class()?.into_node(self.flags))
    }

    /// A property escape outside a class, from its `p` or `P` on.
    pub(super) fn consume_property_set(&mut self) -> Result<Node, Error> {
        Ok(self.property()?.into_node(self.flags))
    }

    fn nested_class(&mut self) -> Result<ClassSet, Error> {
        self.depth += 1;
        if self.depth > MAX_NESTING_DEPTH {
            return error("Regular expression is too deeply nested");
        }
        self.consume('[');
        let negate = self.try_consume('^');
        let set = if self.try_consume(']') { ClassSet::default() } else { self.class_contents()? };
        self.depth -= 1;
        if negate { set.negated() } else { Ok(set) }
    }

    /// A union, an intersection or a subtraction, with the `]` that ends it.
    fn class_contents(&mut self) -> Result<ClassSet, Error> {
        let first = self.operand()?;
        if self.try_consume_str("&&") {
            self.operation(first, "&&", ClassSet::intersect)
        } else if self.try_consume_str("--") {
            self.operation(first, "--", ClassSet::subtract)
        } else {
            self.union(first)
        }
    }

    fn operation(
        &mut self,
        first: Operand,
        operator: &str,
        apply: fn(&mut ClassSet, &ClassSet),
    ) -> Result<ClassSet, Error> {
        let mut set = first.into_set(self.flags);
        loop {
            if operator == "&&" && self.try_consume('&') {
                return error("Invalid character in character class");
            }
            apply(&mut set, &self.operand()?.into_set(self.flags));
            if self.try_consume(']') {
                return Ok(set);
            }
            if !self.try_consume_str(operator) {
                return error("Invalid set operation in character class");
            }
        }
    }

    fn union(&mut self, mut operand: Operand) -> Result<ClassSet, Error> {
        let mut set = ClassSet::default();
        loop {
            set.add(if self.try_consume('-') {
                match (operand, self.operand()?) {
                    (Operand::Char(first), Operand::Char(last)) if first <= last => {
                        ClassSet::of_range(first, last, self.flags)
                    }
                    _ => return error("Invalid class set range"),
                }
            } else {
                operand.into_set(self.flags)
            });
            if self.try_consume(']') {
                return Ok(set);
            }
            operand = self.operand()?;
        }
    }

    fn operand(&mut self) -> Result<Operand, Error> {
        if self.peek() == Some('['.into()) {
            return self.nested_class().map(Operand::Set);
        }
        if self.try_consume_str("\\q{") {
            return self.string_disjunction().map(Operand::Set);
        }
        let start = self.input.clone();
        if self.try_consume('\\') {
            let letter = self.peek().map_or('\0', to_char_sat);
            let class = match letter {
                'p' | 'P' => return self.property().map(Operand::Set),
                'd' | 'D' => Some(CharacterClassType::Digits),
                's' | 'S' => Some(CharacterClassType::Spaces),
                'w' | 'W' => Some(CharacterClassType::Words),
                _ => None,
            };
            if let Some(class) = class {
                self.consume(letter);
                let chars = codepoints_from_class(class, letter.is_ascii_lowercase(), self.flags);
                return Ok(Operand::Set(ClassSet { chars, ..ClassSet::default() }));
            }
        }
        self.input = start;
        self.class_set_character().map(Operand::Char)
    }

    fn property(&mut self) -> Result<ClassSet, Error> {
        let negate = self.next() == Some('P'.into());
        let set = match self.try_consume_unicode_property_escape()? {
            PropertyEscapeKind::CharacterClass(intervals) => ClassSet::of_chars(
                CodePointSet::from_sorted_disjoint_intervals(intervals.to_vec()),
                self.flags,
            ),
            PropertyEscapeKind::StringSet(strings) => {
                let mut set = ClassSet { may_contain_strings: true, ..ClassSet::default() };
                for string in strings {
                    set.add_string(string, self.flags);
                }
                set
            }
        };
        if negate { set.negated() } else { Ok(set) }
    }

    /// The `a|bc}` of `\q{a|bc}`.
    fn string_disjunction(&mut self) -> Result<ClassSet, Error> {
        let mut set = ClassSet::default();
        let mut string = Vec::new();
        loop {
            let is_last = self.try_consume('}');
            if is_last || self.try_consume('|') {
                set.add_string(&string, self.flags);
                string.clear();
            } else {
                string.push(self.class_set_character()?);
            }
            if is_last {
                return Ok(set);
            }
        }
    }

    fn class_set_character(&mut self) -> Result<CodePoint, Error> {
        let Some(c) = self.next() else {
            return error("Unbalanced bracket");
        };
        match to_char_sat(c) {
            '\\' => match self.peek().map(to_char_sat) {
                None => error("Incomplete escape"),
                Some('b') => {
                    self.consume('b');
                    Ok(0x08)
                }
                Some(escaped) if "&-!#%,:;<=>@`~".contains(escaped) => Ok(self.consume(escaped)),
                Some(_) => self.consume_character_escape(),
            },
            syntax if "()[]{}/-|".contains(syntax) => error("Invalid character in character class"),
            doubled if "&!#$%*+,.:;<=>?@^`~".contains(doubled) && self.peek() == Some(c) => {
                error("Invalid set operation in character class")
            }
            _ => Ok(c),
        }
    }
}
