//! The flag `--memory`, shared by the commands that write an index file.

use clap::Args;
use twolayer_io::text::parse_size;

#[derive(Args)]
pub struct Memory {
    /// The memory budget for writing the index, such as 500M or 2GiB. Data that does not fit goes to a temporary file beside the index [default: half of the available memory]
    #[arg(long = "memory", value_name = "SIZE", value_parser = parse_size)]
    pub bytes: Option<u64>,
}
