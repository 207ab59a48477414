//! The flag `--memory`.

use clap::Args;

#[derive(Args)]
pub struct Memory {
    /// The most memory to use in writing the file, such as 500M or 2GiB. The rest goes to a temporary file beside it [default: half of what is available]
    #[arg(long = "memory", value_name = "SIZE", value_parser = size)]
    pub bytes: Option<u64>,
}

/// As in `sort` and `dd`, `G` and `GiB` are powers of 1,024, and `GB` is one of 1,000.
pub fn size(text: &str) -> Result<u64, &'static str> {
    let text = text.trim().to_ascii_lowercase();
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let (prefix, rest) = unit.split_at_checked(1).unwrap_or_default();
    let power = ["k", "m", "g", "t"].iter().zip(1..).find(|it| *it.0 == prefix).map(|it| it.1);
    let factor = match (power, rest) {
        (Some(power), "" | "i" | "ib") => Some(1024_f64.powi(power)),
        (Some(power), "b") => Some(1000_f64.powi(power)),
        _ => matches!(unit, "" | "b").then_some(1.0),
    };
    let bytes =
        number.trim().parse::<f64>().ok().zip(factor).map(|(number, factor)| number * factor);
    match bytes {
        // Most likely, somebody has left out the unit.
        Some(1.0..1e5) if unit.is_empty() => Err("give a unit, as in 500M or 2GiB"),
        Some(bytes @ 1.0..) => Ok(bytes as u64),
        _ => Err("expected a size, such as 500M or 2GiB"),
    }
}

#[cfg(test)]
mod tests {
    use super::size;

    #[test]
    fn sizes_are_read_as_other_commands_read_them() {
        for text in ["1.5G", "1.5 GiB", "1536m", "1536Mi", "1610612736", "1610612736B"] {
            assert_eq!(size(text), Ok(3 << 29), "{text}");
        }
        assert_eq!(size("64MB"), Ok(64_000_000));
        for text in ["", "G", "0", "0G", "-1G", "512", "1X", "1GBB", "1,5G", "nan", "1é", "50%"] {
            assert!(size(text).is_err(), "{text}");
        }
    }
}
