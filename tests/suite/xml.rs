//! GraphML and GEXF.

use crate::support::{Folder, sorted_lines};

const GRAPHML: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<!-- <gexf> is the other format -->
<!DOCTYPE graphml [ <!ENTITY unused "x"> ]>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="y">
  <key id="d0" for="edge" attr.name="Weight"/>
  <key id="d1" for="edge" attr.name="weight"><default>2</default></key>
  <graph edgedefault="directed">
    <node id="R&amp;D"><data key="art"><y:Box><node id="drawn"/></y:Box></data></node>
    <node id="team"><graph><node id="zo&#235;"/><edge source="zoë" target="R&amp;D"/></graph></node>
    <node id="alone"/>
    <edge source="team" target="zoë"><data key="d0">7</data><data key="d1"> <![CDATA[0.5]]>
    </data></edge>
  </graph>
</graphml>"#;

const GEXF: &str = r#"<gexf xmlns="http://gexf.net/1.3" version="1.3">
  <meta><description>A graph [ of three ]</description></meta>
  <graph>
    <attributes class="node"><attribute id="0" title="calls"/></attributes>
    <attributes class="edge"><attribute id="1" title="calls"><default>9</default></attribute></attributes>
    <nodes><node id="a" label="Ann"><nodes><node id="b"/></nodes></node><node id="c"/></nodes>
    <edges>
      <edge source="a" target="b" weight="3"><attvalues><attvalue for="1" value="4"/></attvalues></edge>
      <edge source="b" target="c"/>
    </edges>
  </graph>
</gexf>"#;

fn graphml(inside: &str) -> String {
    format!("<graphml>\n<graph>\n{inside}</graph></graphml>")
}

#[test]
fn graphml_has_nested_graphs_defaults_and_escapes() {
    let folder = Folder::new();
    assert_eq!(folder.write("g", GRAPHML).counts("g --budget 7MiB"), (4, 2));
    folder.run("info g").says("weights are not used");
    let latin = GRAPHML.replace("UTF-8", "ISO-8859-1");
    let latin: Vec<u8> = latin.chars().map(|letter| letter as u8).collect();
    let wide = GRAPHML.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [GRAPHML.into(), latin, wide] {
        let run = folder.pipe(bytes, "export --weight weight").ok();
        assert_eq!(sorted_lines(run.text()), ["R&D\tzoë\t2", "team\tzoë\t0.5"]);
    }
}

#[test]
fn gexf_has_its_own_weights_and_declared_ones() {
    for (weight, expected) in [
        ("weight", ["a\tb\t3", "b\tc\t1"]),
        ("calls", ["a\tb\t4", "b\tc\t9"]),
    ] {
        let run = Folder::new().pipe(GEXF, &format!("export --weight {weight}"));
        assert_eq!(
            sorted_lines(run.says("`Ann` is printed as its id").text()),
            expected
        );
    }
    Folder::new()
        .pipe(GEXF, "info --weight cost")
        .fails(1, "no edge has a `cost`");
}

#[test]
fn dropped_names_get_a_warning_and_dropped_captions_a_notice() {
    let gml = "graph [ node [ id 0 label \"ann\" ] node [ id 1 ] edge [ source 0 target 1 ] ]";
    let by_name = r#"<graphml><key id="n" for="node" attr.name="name"/><graph>
        <node id="n0"><data key="n">ann</data></node><edge source="n0" target="n1"/></graph></graphml>"#;
    for (text, warns) in [
        (gml.into(), true),
        (format!("Creator \"me\" {gml}"), false),
        (format!("Creator \"me\" {}", gml.replace("ann", "1")), true),
        (by_name.into(), true),
    ] {
        let said = Folder::new()
            .pipe(&text, "info")
            .says("labels are dropped")
            .err;
        assert_eq!(said.contains("warning"), warns, "{text}");
    }
}

#[test]
fn long_text_is_skipped_and_all_else_has_a_limit() {
    let edge = r#"<edge source="a" target="b"/>"#;
    let folder = Folder::new();
    let picture = format!("<data>{}</data>{edge}", "A".repeat(20 << 20));
    folder
        .write("g", graphml(&picture))
        .run("info g --budget 7MiB")
        .ok()
        .within(7);
    let outside = r#"<!DOCTYPE graphml [ <!ENTITY far SYSTEM "other.txt"> ]>"#;
    folder.write("other.txt", "b");
    for (text, words) in [
        (
            format!("{outside}{}", graphml(&edge.replace('b', "&far;"))),
            "`&far;` has an entity",
        ),
        (graphml(&"<a>".repeat(1 << 20)), "limit of 64"),
        (
            graphml(&edge.replace('b', &"b".repeat(9 << 20))),
            "line 3: a tag, comment or value is longer",
        ),
        (
            graphml(&edge.replace('b', &"b".repeat(5000))),
            "limit of 4096 bytes",
        ),
        (graphml(edge).replace("</graphml>", ""), "truncated"),
        (
            graphml(&format!("{edge}\n<edge source=\"a\"/>")),
            "line 4: the edge has no target",
        ),
        (graphml(&format!("{edge}</graph><graph>")), "second graph"),
        (graphml(edge).repeat(2), "second graph"),
        (graphml("<hyperedge/>"), "hyperedge"),
        (graphml("<node id=\"a\"></edge>"), "malformed"),
    ] {
        folder
            .write("g", text)
            .run("info g --budget 7MiB")
            .fails(1, words)
            .within(7);
    }
}
