//! No column file makes a reader or a method panic, even with its checksums mended.
#![no_main]

use std::io::Cursor;

use sbm_ooc::{Amount, ByteSize, GraphFormat, Input, Method, NodeId, Options, Resources};

fn mend(bytes: &mut [u8]) {
    let (mut start, mut end) = (0, 28);
    while end + 4 <= bytes.len() {
        let checksum = crc32fast::hash(&bytes[start..end]);
        bytes[end..end + 4].copy_from_slice(&checksum.to_le_bytes());
        start = end + 4;
        let Some(length) = bytes.get(start + 12..start + 16) else {
            return;
        };
        end = start + 16 + u32::from_le_bytes(length.try_into().unwrap()) as usize;
    }
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    // Large node counts are only slow.
    let Some((&choice, file)) = data
        .split_last()
        .filter(|(_, file)| file.len() > 32 && file[13..16] == [0; 3])
    else {
        return;
    };
    let (mut file, mut resources, mut options) = (
        file.to_vec(),
        Resources::new(ByteSize::mib(16)),
        Options::default(),
    );
    mend(&mut file);
    resources.threads = Some(1);
    let input = || Input::reader("columns", Cursor::new(file.clone()));
    let _ = sbm_ooc::info(input(), true, &resources);
    let _ = sbm_ooc::export(
        input(),
        GraphFormat::NAMES[usize::from(choice >> 6)].1,
        &resources,
        &mut Vec::new(),
    );
    options.online = choice & 1 != 0;
    options.method = if choice & 2 != 0 {
        Method::Paper
    } else {
        Method::Auto
    };
    options.k = (choice & 4 != 0).then_some(2 + usize::from(choice >> 6));
    options.columns = (choice & 8 != 0).then_some(Amount::Share(0.6));
    options.passes = (choice & 16 != 0).then_some(1);
    options.h = (choice & 32 != 0).then_some(8.0);
    let _ = sbm_ooc::cluster(
        input(),
        &options,
        &resources,
        &mut |_: NodeId<'_>, _: Option<u32>| {},
    );
});
