//! Any two label files are either refused or get scores in range.
#![no_main]

use sbm_ooc::{ByteSize, Resources};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let files = [&data[..data.len() / 2], &data[data.len() / 2..]].map(|text| {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, text).unwrap();
        file
    });
    let mut resources = Resources::new(ByteSize::mib(16));
    resources.threads = Some(1);
    if let Ok(score) = sbm_ooc::score(files[0].path(), Some(files[1].path()), None, &resources) {
        for share in [
            score.misclassified,
            score.nmi,
            score.pairwise_precision,
            score.pairwise_recall,
        ] {
            assert!((0.0..=1.0).contains(&share.unwrap()));
        }
    }
});
