//! NumPy's and SciPy's files. The Python tests have those that the real packages write.

use crate::archives::zip;
use crate::support::{Folder, sorted_lines};

fn npy(item: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{item}', 'fortran_order': False, 'shape': ({shape}), }}\n");
    let len = (header.len() as u16).to_le_bytes();
    [b"\x93NUMPY\x01\0", &len[..], header.as_bytes(), data].concat()
}

fn integers(shape: &str, values: &[i32]) -> Vec<u8> {
    npy("<i4", shape, bytemuck::cast_slice(values))
}

fn csr(shape: [i32; 2], ends: &[i32], indices: &[i32], values: &[i32]) -> Vec<u8> {
    let list = |values: &[i32]| integers(&format!("{},", values.len()), values);
    zip(&[
        ("indices.npy", &list(indices)),
        ("indptr.npy", &list(ends)),
        ("format.npy", &npy("|S3", "", b"csr")),
        ("shape.npy", &list(&shape)),
        ("data.npy", &list(values)),
    ])
}

#[test]
fn a_sparse_matrix_keeps_its_lone_nodes_and_drops_its_zeros() {
    let folder = Folder::new();
    folder.write(
        "square",
        csr([4, 4], &[0, 2, 3, 3, 3], &[1, 2, 0], &[5, 0, 5]),
    );
    assert_eq!(folder.counts("square"), (4, 1));
    assert_eq!(
        folder.run("export square --weight weight").ok().text(),
        "0\t1\t5\n"
    );
    folder.write("wide", csr([2, 3], &[0, 1, 2], &[0, 2], &[1, -1]));
    let run = folder.run("export wide").says("2 × 3").says("negative");
    assert_eq!(
        sorted_lines(run.text()),
        ["left:0\tright:0", "left:1\tright:2"]
    );
}

#[test]
fn a_wide_array_is_read_as_it_is_told() {
    let folder = Folder::new();
    let rows = [9, 1, 2, 4, 9, -2, 3, 6, 9, 3, 1, 8, 9, 4, 1, 2, 9, 5, 1, 1];
    folder.write("g", integers("5, 4", &rows));
    folder.run("info g").fails(1, "--source and --target");
    let run = folder.run("export g --source 2 --target 3 --weight 4").ok();
    assert!(
        sorted_lines(run.text()).contains(&"3\t-2\t6"),
        "{}",
        run.text()
    );
    assert_eq!(folder.counts("g --bipartite"), (9, 20));
    folder.write("small", integers("3, 3", &[0, 1, 1, 1, 0, 1, 1, 1, 0]));
    folder.run("info small").says("could be a matrix");
}

#[test]
fn a_broken_array_is_refused_quickly() {
    let floats = |values: &[f32]| npy("<f4", "4, 2", bytemuck::cast_slice(&values.repeat(4)));
    for (bytes, words) in [
        (
            integers("4000000000000, 2", &[1, 2]),
            "item 2: the file ends here",
        ),
        (integers("2, 4000000000000", &[1, 2]), "truncated"),
        (integers("4, 2", &[1; 9]), "more follows"),
        (
            integers("9999999999999, 9999999999999", &[]),
            "no NumPy header",
        ),
        (integers("8,", &[1; 8]), "the shape [8]"),
        (npy("|O", "4, 2", b""), "`object`"),
        (floats(&[1.0, 2.5]), "the id 2.5"),
        (floats(&[1.0, 2e7]), "holds exactly"),
        (
            csr([2, 2], &[0, 1, 2], &[1, 2], &[1, 1]),
            "indices.npy, item 1",
        ),
        (
            csr([2, 2], &[0, 2, 1], &[1, 0], &[1, 1]),
            "ends before it starts",
        ),
        (
            csr([2, 2], &[0, 1, 1], &[1, 0], &[1, 1]),
            "longer than the others",
        ),
        (
            csr([1, 2_000_000_000], &[0, 1], &[1], &[1]),
            "past the limit",
        ),
        (
            zip(&[
                ("x.npy", &integers("1,", &[1])),
                ("y.npy", &integers("1,", &[1])),
            ]),
            "x, y",
        ),
    ] {
        let folder = Folder::new();
        folder
            .write("g", bytes)
            .run("info g --budget 7MiB")
            .fails(1, words)
            .within(7);
    }
}
