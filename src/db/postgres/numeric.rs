//! The binary form of `numeric`: a count, a weight, a sign and a scale, then digits in base 10,000.

const NEGATIVE: u16 = 0x4000;
const MAX_SCALE: usize = 0x3fff;
const HEADER: usize = 8;

/// Appends plain decimal digits. `None` if they are not that, or too many for the type.
pub(super) fn encode(text: &str, out: &mut Vec<u8>) -> Option<()> {
    let (sign, digits) = text.strip_prefix('-').map_or((0, text), |digits| (NEGATIVE, digits));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let (before, after) = (whole.len().div_ceil(4), fraction.len().div_ceil(4));
    let weight = i16::try_from(before as i64 - 1).ok()?;
    let count = u16::try_from(before + after).ok().filter(|_| fraction.len() <= MAX_SCALE)?;
    for field in [count, weight as u16, sign, fraction.len() as u16] {
        out.extend_from_slice(&field.to_be_bytes());
    }
    // The server strips groups of zeros from both ends.
    let group = |digits: &[u8]| {
        digits.iter().try_fold(0u16, |sum, digit| digit.is_ascii_digit().then(|| sum * 10 + u16::from(digit - b'0')))
    };
    for digits in whole.as_bytes().rchunks(4).rev() {
        out.extend_from_slice(&group(digits)?.to_be_bytes());
    }
    for digits in fraction.as_bytes().chunks(4) {
        out.extend_from_slice(&(group(digits)? * 10u16.pow(4 - digits.len() as u32)).to_be_bytes());
    }
    Some(())
}

/// Appends the number with as many decimal places as its scale says, and tells whether it is finite.
pub(super) fn decode(bytes: &[u8], out: &mut String) -> Option<bool> {
    let field = |at: usize| Some(u16::from_be_bytes(*bytes.get(at..)?.first_chunk()?));
    let (weight, sign, scale) = (i32::from(field(2)? as i16), field(4)?, usize::from(field(6)?));
    out.push_str(match sign {
        0 => "",
        NEGATIVE => "-",
        0xd000 => "INF",
        0xf000 => "-INF",
        _ => "NaN",
    });
    if sign > NEGATIVE {
        return Some(false);
    }
    let group = |index: i32| usize::try_from(index).ok().and_then(|index| field(HEADER + 2 * index)).unwrap_or(0);
    let digits = |index: i32| [1000, 100, 10, 1].map(|unit| char::from(b'0' + (group(index) / unit % 10) as u8));
    let start = out.len();
    out.extend((0..=weight).flat_map(digits).skip_while(|&digit| digit == '0'));
    if out.len() == start {
        out.push('0');
    }
    if scale > 0 {
        out.push('.');
        out.extend((weight + 1..).flat_map(digits).take(scale));
    }
    Some(true)
}
