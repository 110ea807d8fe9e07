//! Guesses at the mistake behind a syntax error, from the text around it.

use boa_ast::Position;

use super::Error;

/// How much of a line is looked at, on either side of the error.
const REACH: usize = 200;

impl Error {
    /// The message of this error in `source`. It starts with the likely mistake, if one is known.
    #[must_use]
    pub fn explain(&self, source: &[u16]) -> String {
        let is_unexpected = match self {
            Self::General { message, .. } => message.starts_with("Expected initializer"),
            _ => matches!(self, Self::Expected { .. } | Self::Unexpected { .. }),
        };
        let wants_comma = match self {
            Self::Expected { expected, .. } => expected.iter().any(|token| token == ","),
            _ => matches!(self, Self::Unexpected { message, .. } if message.contains("comma")),
        };
        let mistake = self.position().and_then(|position| {
            let (before, after) = around(source, position)?;
            let (before, after) = (before.trim(), after.trim_end());
            foreign_text(before, after)
                .or_else(|| is_unexpected.then(|| misplaced_token(before, after, wants_comma))?)
        });
        match mistake {
            Some(mistake) => format!("{mistake} ({self})"),
            None => self.to_string(),
        }
    }
}

/// The text of the line before and from `position`.
fn around(source: &[u16], position: Position) -> Option<(String, String)> {
    let is_break = |unit: &u16| matches!(unit, 0xA | 0xD | 0x2028 | 0x2029);
    let mut rest = source;
    for _ in 1..position.line_number() {
        let end = rest.iter().position(is_break)?;
        rest = &rest[end + 1 + usize::from(rest[end..].starts_with(&[0xD, 0xA]))..];
    }
    let (before, after) =
        rest.split(is_break).next()?.split_at_checked(position.column_number() as usize - 1)?;
    let before = &before[before.len().saturating_sub(REACH)..];
    Some((String::from_utf16_lossy(before), String::from_utf16_lossy(&after[..after.len().min(REACH)])))
}

fn in_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_' || c == '$'
}

fn first_word(text: &str) -> &str {
    text.split(|c| !in_word(c)).next().unwrap_or_default()
}

fn last_word(text: &str) -> &str {
    text.rsplit(|c| !in_word(c)).next().unwrap_or_default()
}

/// Text that is not JavaScript at all.
fn foreign_text(before: &str, after: &str) -> Option<&'static str> {
    Some(if after.starts_with(['“', '”', '‘', '’']) {
        "a string needs straight quotes, not typographic ones"
    } else if after.starts_with("# ") || before.ends_with('#') {
        "a comment starts with //, not #"
    } else if after.starts_with('@') {
        "decorators are not supported"
    } else if before.starts_with("```") || (before.is_empty() && after.starts_with("```")) {
        "the source has a Markdown fence"
    } else {
        return None;
    })
}

/// The reason why the token at the start of `after` cannot follow `before`.
fn misplaced_token(before: &str, after: &str, wants_comma: bool) -> Option<&'static str> {
    const TYPESCRIPT: &str = "this looks like TypeScript, but the source is parsed as JavaScript";
    let (previous, found) = (last_word(before), first_word(after));
    let ends_operand = before.ends_with(|c| in_word(c) || ")]}'\"`".contains(c));
    let starts_operand = after.starts_with(|c| in_word(c) || "'\"`{[".contains(c));
    let is_tag =
        after.strip_prefix('<').is_some_and(|tag| tag.starts_with(|c: char| c.is_alphabetic() || c == '>'));
    let in_declaration =
        ["let ", "const ", "var ", "function", "("].iter().any(|start| before.contains(start));

    Some(match (previous, found) {
        ("await", _) | ("for", "await") => "await is only valid in async functions and at the top level",
        ("yield", _) => "yield is only valid in a generator, declared with function*",
        (_, "return") if !ends_operand || before.ends_with([')', '}']) => {
            "return is only valid as a statement in a function"
        }
        (_, "export") | ("import", _) => {
            "import and export declarations are only valid at the top level of a source"
        }
        (
            "interface" | "type" | "declare" | "namespace" | "abstract" | "private" | "public" | "protected"
            | "readonly",
            _,
        ) if starts_operand => TYPESCRIPT,
        (_, "as" | "satisfies" | "implements" | "enum" | "interface") => TYPESCRIPT,
        ("def" | "elif" | "lambda", _) | (_, "and" | "or") => "this looks like Python, not JavaScript",
        (_, "else") => "this else follows no if: look for a stray semicolon or brace before it",
        _ if is_tag && (!ends_operand || previous == "return") => "JSX is not supported: compile it first",
        _ if after.starts_with('<') || after.starts_with("!.") || after.starts_with("?:") => TYPESCRIPT,
        _ if after.starts_with(':') && before.ends_with(['"', '\'']) && !before.contains("=>") => {
            "an object needs parentheses where a statement could start"
        }
        _ if after.starts_with(':') && before.contains("=> {") => {
            "an arrow function that returns an object needs parentheses around it"
        }
        _ if after.starts_with(':') && in_declaration => TYPESCRIPT,
        _ if after.starts_with("**") => "a unary operator before ** needs parentheses",
        _ if (ends_operand || before.is_empty() && wants_comma) && starts_operand => {
            "a comma, an operator or a closing bracket may be missing before this"
        }
        _ => return None,
    })
}
