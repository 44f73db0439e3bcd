//! Writes floating-point numbers as text.

use super::errors::ValueError;
use std::io::Write;

pub(super) fn parse(text: &str, single: bool) -> Result<f64, ValueError> {
    // C's `strtod` also reads hexadecimal digits.
    let text = super::scanner::trim(text);
    let is_hex = text.contains(['x', 'X']) && !text.contains('_');
    let text = if is_hex { &super::numeric::decimal(text) } else { text };
    let value = if single { text.parse::<f32>().map(f64::from) } else { text.parse() };
    let value = value.map_err(|_| ValueError::Syntax)?;
    // Rust rounds what is too large to infinity and what is too small to zero.
    let mut mantissa = text.bytes().take_while(|byte| !byte.eq_ignore_ascii_case(&b'e'));
    let lost = (value == 0.0 || value.is_infinite()) && mantissa.any(|b| matches!(b, b'1'..=b'9'));
    if lost { Err(ValueError::Range) } else { Ok(value) }
}

/// The double that prints as this float does, so that a handler sees 0.1 and not 0.10000000149.
pub(super) fn widen(value: f32) -> f64 {
    let short = ryu::Buffer::new().format(value).parse::<f64>().ok();
    short.filter(|short| *short as f32 == value).unwrap_or(value.into())
}

/// The magnitude of a finite number as significant digits, and the power of ten of the first.
pub(crate) struct Digits {
    buffer: [u8; 32],
    length: usize,
    pub exponent: i32,
}

impl Digits {
    /// The fewest that read back as `value`.
    pub(crate) fn shortest(value: f64, single: bool) -> Self {
        let mut buffer = ryu::Buffer::new();
        let text = if single { buffer.format(value as f32) } else { buffer.format(value) };
        Self::read(text)
    }

    /// Rounds a number to `count` digits, which is at most 17.
    pub(crate) fn rounded(value: f64, count: usize) -> Self {
        let mut buffer = std::io::Cursor::new([0; 32]);
        let _ = write!(buffer, "{value:.*e}", count - 1);
        let written = &buffer.get_ref()[..buffer.position() as usize];
        Self::read(std::str::from_utf8(written).unwrap_or_default())
    }

    fn read(text: &str) -> Self {
        let text = text.trim_start_matches('-');
        let (mantissa, power) = text.split_once('e').unwrap_or((text, "0"));
        let whole = mantissa.find('.').unwrap_or(mantissa.len()) as i32;
        let exponent = power.parse().unwrap_or(0) + whole - 1;
        let mut digits = Self { buffer: [b'0'; 32], length: 0, exponent };
        let mut seen = 0;
        for byte in mantissa.bytes().filter(u8::is_ascii_digit) {
            if seen == 0 && byte == b'0' {
                digits.exponent -= 1;
                continue;
            }
            digits.buffer[seen] = byte;
            seen += 1;
            if byte != b'0' {
                digits.length = seen;
            }
        }
        if seen == 0 {
            (digits.length, digits.exponent) = (1, 0);
        }
        digits
    }

    /// Whether a digit stands after the point.
    pub(crate) fn has_fraction(&self) -> bool {
        self.length as i32 > self.exponent + 1
    }

    pub(crate) fn write_fixed(&self, out: &mut Vec<u8>) {
        let digits = &self.buffer[..self.length];
        let Ok(last_whole) = usize::try_from(self.exponent) else {
            out.extend(b"0.");
            out.resize(out.len() + self.exponent.unsigned_abs() as usize - 1, b'0');
            return out.extend(digits);
        };
        let (whole, fraction) = digits.split_at(digits.len().min(last_whole + 1));
        out.extend(whole);
        out.resize(out.len() + last_whole + 1 - whole.len(), b'0');
        if !fraction.is_empty() {
            out.push(b'.');
            out.extend(fraction);
        }
    }

    /// `1.5`, for the caller to add the exponent to.
    pub(crate) fn write_mantissa(&self, out: &mut Vec<u8>) {
        out.push(self.buffer[0]);
        if self.length > 1 {
            out.push(b'.');
            out.extend(&self.buffer[1..self.length]);
        }
    }

    /// Whether the digits lie strictly nearer to `value` than to its neighbours, which must be at
    /// least two apart. Returns `None` if the numbers are too large for a tie.
    fn lies_within(&self, value: f64, single: bool) -> Option<bool> {
        let magnitude = value.abs();
        let (below, above) = match single {
            true => ((magnitude as f32).next_down().into(), (magnitude as f32).next_up().into()),
            false => (magnitude.next_down(), magnitude.next_up()),
        };
        let scale = u32::try_from(self.exponent + 1 - self.length as i32).ok()?;
        let digits =
            self.buffer[..self.length].iter().fold(0, |n, d| n * 10 + u128::from(d - b'0'));
        // Both sides are divided by 2^scale, which keeps every possible tie within 128 bits.
        let doubled = 5_u128.checked_pow(scale)?.checked_mul(digits * 2)?;
        let shrunk = |x: f64| (x / 2_f64.powi(scale as i32)) as u128;
        let bound = |neighbour: f64| shrunk(magnitude).checked_add(shrunk(neighbour));
        let (low, high) = (bound(below)?, bound(above)?);
        let exact = (below / 2_f64.powi(scale as i32)).fract() == 0.0;
        exact.then_some(low < doubled && doubled < high)
    }
}

/// Writes a number as PostgreSQL prints it.
pub(super) fn write(value: f64, single: bool, out: &mut Vec<u8>) {
    if value.is_nan() {
        return out.extend(b"NaN");
    }
    if value.is_sign_negative() {
        out.push(b'-');
    }
    if value.is_infinite() {
        return out.extend(b"Infinity");
    }
    let mut digits = Digits::shortest(value, single);
    // PostgreSQL does not take digits that lie exactly between two floats: 1e23 is
    // 9.999999999999999e+22. Only whole numbers past the mantissa's width can do that.
    if value.abs() >= if single { 16_777_216.0 } else { 9_007_199_254_740_992.0 } {
        let mut count = digits.length;
        while count < 17 && digits.lies_within(value, single) == Some(false) {
            count += 1;
            digits = Digits::rounded(value, count);
        }
    }
    if (-4..if single { 6 } else { 15 }).contains(&digits.exponent) {
        return digits.write_fixed(out);
    }
    digits.write_mantissa(out);
    let _ = write!(out, "e{:+03}", digits.exponent);
}
