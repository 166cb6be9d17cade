//! Graph Modelling Language: nested lists of keys and values. Nodes are known by their `id`.

use super::notes::{Alias, UnusedWeights, no_such_attribute, note_alias, weight_attribute};
use crate::columns::NAME_BYTES;
use crate::error::Result;
use crate::import::Collector;
use crate::text::{Lines, quoted};

enum Token<'a> {
    Open,
    Close,
    /// A key, a number, or the inside of a string.
    Text(&'a [u8]),
}

/// Cuts text into tokens. A string or a comment may go on from one piece of text to the next.
#[derive(Default)]
struct Lexer {
    string: Option<Vec<u8>>,
    in_comment: bool,
}

impl Lexer {
    fn feed(
        &mut self,
        mut text: &[u8],
        ends_line: bool,
        visit: &mut dyn FnMut(Token<'_>) -> Result<()>,
    ) -> Result<()> {
        while !text.is_empty() && !self.in_comment {
            let mut len = 1;
            match (&mut self.string, text[0]) {
                (Some(string), b'"') => {
                    visit(Token::Text(string))?;
                    self.string = None;
                }
                (Some(string), byte) => string.extend((string.len() <= NAME_BYTES).then_some(byte)),
                (None, b'"') => self.string = Some(Vec::new()),
                (None, b'#') => self.in_comment = true,
                (None, b'[') => visit(Token::Open)?,
                (None, b']') => visit(Token::Close)?,
                (None, byte) if byte.is_ascii_whitespace() => {}
                (None, _) => {
                    len = text
                        .iter()
                        .take_while(|byte| !byte.is_ascii_whitespace() && !b"[]\"".contains(byte))
                        .count();
                    visit(Token::Text(&text[..len]))?;
                }
            }
            text = &text[len..];
        }
        self.in_comment &= !ends_line;
        Ok(())
    }
}

/// Whether `graph [` comes among the first tokens.
pub fn is_recognised(lines: &Lines) -> bool {
    let mut lexer = Lexer::default();
    let mut seen = 0;
    let mut after_graph = false;
    let mut found = false;
    for line in lines.preview() {
        let _ = lexer.feed(&line[..line.len().min(NAME_BYTES)], true, &mut |token| {
            found |= after_graph && matches!(token, Token::Open);
            after_graph = matches!(token, Token::Text(key) if key.eq_ignore_ascii_case(b"graph"));
            seen += 1;
            Ok(())
        });
        if seen > 32 {
            break;
        }
    }
    found
}

/// Where the reader stands, and the values of the node or edge that it is in.
#[derive(Default)]
struct Reader {
    depth: u64,
    key: Option<Vec<u8>>,
    in_graph: bool,
    graphs: u32,
    /// `node` or `edge`, in lower case.
    item: Vec<u8>,
    ends: [Option<Vec<u8>>; 2],
    weight: Option<f64>,
    /// The edge's `value`, which serves as its weight if `weight` was asked for and the edge has none.
    other_weight: Option<Vec<u8>>,
    nodes: u64,
    weighted_edges: u64,
    unused: UnusedWeights,
    /// The node's label or name, which it has beside its id.
    alias: Option<(Vec<u8>, Alias)>,
    /// Whether the file names its creator. NetworkX names none, and keeps its nodes' names in `label`.
    has_creator: bool,
    is_directed: bool,
}

impl Reader {
    fn take(
        &mut self,
        token: Token<'_>,
        lines: &Lines,
        weight_key: Option<&str>,
        collector: &mut Collector,
    ) -> Result<()> {
        match (self.key.take(), token) {
            (None, Token::Text(key)) => self.key = Some(key.to_ascii_lowercase()),
            (Some(key), Token::Text(value)) if self.in_graph && self.depth == 2 => {
                match (&self.item[..], &key[..]) {
                    (b"node", b"id") | (b"edge", b"source") => {
                        self.ends[0] = Some(lines.id(value)?.into())
                    }
                    (b"edge", b"target") => self.ends[1] = Some(lines.id(value)?.into()),
                    (b"edge", key) if weight_key.is_some_and(|asked| is_weight(key, asked)) => {
                        self.weight = Some(lines.weight(value)?)
                    }
                    (b"edge", b"value")
                        if weight_key.is_some_and(|asked| is_weight(b"weight", asked)) =>
                    {
                        self.other_weight = Some(value.into())
                    }
                    (b"edge", b"weight" | b"value") => self.unused.see_text(value),
                    (b"node", b"label") if self.has_creator => {
                        self.alias.get_or_insert((value.into(), Alias::Label));
                    }
                    (b"node", b"label" | b"name") => self.alias = Some((value.into(), Alias::Name)),
                    _ => {}
                }
            }
            (Some(key), Token::Text(value)) if key == b"directed" => {
                self.is_directed = value != b"0"
            }
            (Some(key), Token::Text(_)) => self.has_creator |= key == b"creator",
            (Some(key), Token::Open) => {
                self.depth += 1;
                if self.depth == 1 {
                    self.in_graph = key == b"graph";
                    self.graphs += u32::from(self.in_graph);
                } else if self.depth == 2 {
                    self.item = key;
                    self.ends = [None, None];
                    self.weight = None;
                    self.other_weight = None;
                }
                if self.graphs > 1 {
                    return Err(
                        lines.error("a second graph starts here; save each in its own file")
                    );
                }
            }
            (None, Token::Close) if self.depth > 0 => {
                self.depth -= 1;
                match (&self.item[..], &self.ends) {
                    _ if !self.in_graph || self.depth != 1 => {}
                    (b"node", [Some(id), _]) => {
                        self.nodes += 1;
                        if let Some((text, alias)) = self.alias.take() {
                            note_alias(lines, id, &text, alias);
                        }
                        collector.node(id)?;
                    }
                    (b"edge", [Some(source), Some(target)]) => {
                        if let (None, Some(other)) = (self.weight, &self.other_weight) {
                            self.weight = Some(lines.weight(other)?);
                        }
                        self.weighted_edges += u64::from(self.weight.is_some());
                        collector.edge_if_directed(
                            self.is_directed,
                            [source, target],
                            self.weight.unwrap_or(1.0),
                        )?;
                    }
                    (b"node", _) => {
                        return Err(lines.error("the node that ends here has no id; give it one"));
                    }
                    (b"edge", _) => {
                        return Err(lines.error(
                            "the edge that ends here lacks its source or target; give it both",
                        ));
                    }
                    _ => {}
                }
            }
            (key, _) => {
                let place = key.map_or_else(
                    || "a key".into(),
                    |key| format!("the value of {}", quoted(&key)),
                );
                return Err(lines.error(format!(
                    "a bracket stands where {place} should; mend the GML"
                )));
            }
        }
        Ok(())
    }
}

/// Whether `key` holds the weights that the user asked for.
fn is_weight(key: &[u8], asked: &str) -> bool {
    key.eq_ignore_ascii_case(weight_attribute(asked).as_bytes())
}

pub fn read(lines: &mut Lines, weight_key: Option<&str>, collector: &mut Collector) -> Result<()> {
    let mut lexer = Lexer::default();
    let mut reader = Reader::default();
    while let Some(ends) = lines.advance_part()? {
        lexer.feed(lines.line(), ends, &mut |token| {
            reader.take(token, lines, weight_key, collector)
        })?;
    }
    if reader.depth > 0 || lexer.string.is_some() {
        return Err(lines
            .error("the file ends inside a list or a string, so it is truncated; copy it again"));
    }
    match weight_key {
        Some(key) if reader.weighted_edges == 0 => {
            return Err(no_such_attribute(&lines.name, key));
        }
        None => reader.unused.tell(&lines.context, &lines.name),
        _ => {}
    }
    collector.promised = (reader.nodes > 0).then_some(reader.nodes);
    Ok(())
}
