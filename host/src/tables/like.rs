//! The patterns of LIKE.

#[derive(Clone, Copy, PartialEq)]
enum Piece {
    AnyRun,
    AnyOne,
    Character(char),
}

pub(crate) struct LikePattern(Vec<Piece>);

impl LikePattern {
    /// Returns `None` for a pattern that ends with its escape character.
    pub(crate) fn new(pattern: &str, escape: Option<char>) -> Option<Self> {
        let (mut pieces, mut characters) = (Vec::new(), pattern.chars());
        while let Some(character) = characters.next() {
            pieces.push(match character {
                _ if Some(character) == escape => Piece::Character(characters.next()?),
                '%' => Piece::AnyRun,
                '_' => Piece::AnyOne,
                _ => Piece::Character(character),
            });
        }
        Some(Self(pieces))
    }

    /// Whether the text matches, if `fold` makes one character of those that count as equal.
    ///
    /// It goes back only to the latest `%`, which is enough, and so never takes exponential time.
    pub(crate) fn matches<E>(
        &self,
        text: &str,
        fold: impl Fn(char) -> Result<char, E>,
    ) -> Result<bool, E> {
        let (mut text, mut pattern) = (text.chars(), &self.0[..]);
        let mut retry = None;
        loop {
            let before = text.clone();
            pattern = match (text.next(), pattern) {
                (None, []) | (_, [Piece::AnyRun]) => return Ok(true),
                (_, [Piece::AnyRun, more @ ..]) => {
                    (text, retry) = (before.clone(), Some((before, more)));
                    more
                }
                (Some(_), [Piece::AnyOne, more @ ..]) => more,
                (Some(found), [Piece::Character(wanted), more @ ..])
                    if found == *wanted || fold(found)? == fold(*wanted)? =>
                {
                    more
                }
                _ => {
                    let Some((rest, more)) =
                        retry.as_mut().filter(|(rest, _)| !rest.as_str().is_empty())
                    else {
                        return Ok(false);
                    };
                    rest.next();
                    text = rest.clone();
                    more
                }
            };
        }
    }
}
