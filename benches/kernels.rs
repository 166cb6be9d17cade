//! The kernels on the `easy` workload, on one thread. Throughput is in entries, edges or keys.
#![allow(missing_docs)]

use std::io::{Cursor, sink};

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use sbm_ooc::internals::kernels::{Workload, external_sort, resources, unpack};
use sbm_ooc::{BlockModel, Contrast, GraphFormat, Input};

fn kernels(criterion: &mut Criterion) {
    let easy = |nodes| BlockModel::new(nodes, 4, Contrast::Ratio(40.0, 5.0));
    let mut workload = Workload::new(&easy(1_000_000)).unwrap();
    let mut group = criterion.benchmark_group("kernels");
    group
        .sample_size(10)
        .throughput(Throughput::Elements(workload.entries()));
    group.bench_function("decode", |bencher| {
        bencher.iter(|| workload.decode().unwrap())
    });
    group.bench_function("sweep", |bencher| {
        bencher.iter(|| workload.sweep().unwrap())
    });
    group.bench_function("generate", |bencher| {
        bencher.iter(|| {
            sbm_ooc::generate(
                &easy(1_000_000),
                GraphFormat::Columns,
                &resources(),
                &mut sink(),
                None,
            )
            .unwrap()
        });
    });

    let (mut product, entries) = workload.block_product(25_000).unwrap();
    group.throughput(Throughput::Elements(entries));
    group.bench_function("block product", |bencher| {
        bencher.iter(|| product().unwrap())
    });

    let gaps = vec![0x5a; 17 * 5000];
    group.throughput(Throughput::Elements(40_000));
    group.bench_function("unpack, chosen", |bencher| {
        bencher.iter(|| unpack(&gaps, false))
    });
    group.bench_function("unpack, portable", |bencher| {
        bencher.iter(|| unpack(&gaps, true))
    });

    // Self-loops are parsed and numbered like any edge, and then dropped before the sort.
    let loops: String = (0..1_000_000u64)
        .map(|line| format!("{0}\t{0}\n", 500_000 + line * 7919 % 1000))
        .collect();
    let loops: &'static [u8] = loops.leak().as_bytes();
    group.throughput(Throughput::Elements(1_000_000));
    group.bench_function("text parse", |bencher| {
        bencher.iter(|| {
            sbm_ooc::import(
                Input::reader("text", Cursor::new(loops)),
                &resources(),
                &mut sink(),
            )
            .unwrap()
        });
    });

    group.throughput(Throughput::Elements(8_000_000));
    group.bench_function("external sort", |bencher| {
        bencher.iter(|| external_sort(8_000_000).unwrap())
    });
    group.finish();
}

criterion_group!(benches, kernels);
criterion_main!(benches);
