"""A Parquet table is the same graph however its pages are encoded and compressed."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import sbm_ooc

ENDS = np.random.default_rng(0).integers(3000, size=(2, 20_000))
NAMES = {name: [f"né{node}" * (1 + node % 3) for node in ends] for name, ends in zip("ab", ENDS, strict=True)}
ENCODINGS = {
    "dictionary": {},
    "dictionary, then plain": {"dictionary_pagesize_limit": 4000},
    "plain": {"use_dictionary": False},
    "delta": {"use_dictionary": False, "column_encoding": "DELTA_BYTE_ARRAY"},
}


def imported(path, source="a", target="b"):
    sbm_ooc.import_files(path, path.with_suffix(".bin"), source=source, target=target)
    return path.with_suffix(".bin").read_bytes()


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    path = tmp_path_factory.mktemp("text") / "g.csv"
    path.write_text("a,b\n" + "".join(f"{a},{b}\n" for a, b in zip(*NAMES.values(), strict=True)))
    return imported(path)


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("version", ["1.0", "2.0"])
def test_strings_are_read_from_every_kind_of_page(expected, tmp_path, encoding, version):
    options = ENCODINGS[encoding] | {"data_page_version": version, "data_page_size": 3000}
    nullable = pa.table(NAMES)
    required = nullable.cast(pa.schema([field.with_nullable(False) for field in nullable.schema]))
    for table, compression in [
        (nullable, "snappy"),
        (required, "snappy"),
        (nullable, "none"),
        (required, "zstd"),
    ]:
        pq.write_table(table, tmp_path / "g.parquet", 7000, compression=compression, **options)
        assert imported(tmp_path / "g.parquet") == expected

    holed = pa.table(NAMES | {"b": [*NAMES["b"][:12_344], None, *NAMES["b"][12_345:]]})
    pq.write_table(holed, tmp_path / "g.parquet", 7000, **options)
    with pytest.raises(sbm_ooc.InputError, match="row 12345: an id is null"):
        imported(tmp_path / "g.parquet")


def test_strings_may_be_the_fields_of_a_struct(expected, tmp_path):
    pq.write_table(pa.table({"edge": pa.table(NAMES).to_struct_array()}), tmp_path / "g.parquet")
    assert imported(tmp_path / "g.parquet", "edge.a", "edge.b") == expected


def test_a_page_that_states_a_wrong_size_is_refused(tmp_path):
    path = tmp_path / "g.parquet"
    table = pa.table({"a": ENDS[0], "b": ENDS[1]})
    pq.write_table(
        table, path, use_dictionary=False, column_encoding="BYTE_STREAM_SPLIT", compression="snappy"
    )
    damaged = bytearray(path.read_bytes())
    # This is the highest byte of the first page's unpacked size, which no checksum covers.
    damaged[9] += 1
    path.write_bytes(damaged)
    with pytest.raises(sbm_ooc.InputError, match="corrupt"):
        imported(path)
