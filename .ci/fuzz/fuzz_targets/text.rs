//! Any text, array or archive is either refused or becomes a sound column file. The last two bytes pick
//! the format and the options.
#![no_main]

use std::io::Cursor;

use sbm_ooc::{ByteSize, Format, Input, Resources};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((text, &[format, options])) = data.split_last_chunk() else {
        return;
    };
    // Parquet's decoder is not ours, and a header may declare millions of nodes, which is only slow.
    if text.starts_with(b"PAR1")
        || text
            .split(|byte| !byte.is_ascii_digit())
            .any(|run| (6..=8).contains(&run.len()))
    {
        return;
    }
    let mut resources = Resources::new(ByteSize::mib(16));
    resources.threads = Some(1);
    let mut input = Input::reader("text", Cursor::new(text.to_vec()));
    // The first name is the column file's, which has its own target. It stands for no format here.
    let format = Format::NAMES[1..].get(usize::from(format).wrapping_sub(1));
    input.format = format.map(|named| named.1);
    input.bipartite = options & 8 != 0;
    input.weight = (options & 16 != 0).then(|| "3".into());
    input.header = (options & 32 != 0).then_some(options & 64 != 0);
    let mut columns = Vec::new();
    if let Ok(imported) = sbm_ooc::import(input, &resources, &mut columns) {
        let info = sbm_ooc::info(
            Input::reader("columns", Cursor::new(columns)),
            true,
            &resources,
        )
        .unwrap();
        assert_eq!((info.nodes, info.edges), (imported.nodes, imported.edges));
    }
});
