//! `report.html`, and the validation that it shows.

use crate::common::Workspace;

const CHAIN: &str = r#"
[constants]
n = 7
[parameters]
g = { min = -3, max = 3, count = "floor(n/2)" }
[hamiltonian]
size = "n"
onsite = "i*if(2*j <= n, g[j], if(2*j > n + 1, -g[n + 1 - j], 0))"
couplings = 1
[target]
partition = ["n"]
"#;

fn report(spec: &str, flags: &[&str]) -> (i32, String) {
    let work = Workspace::new();
    let reply =
        work.write("spec.toml", spec).run(&[&["spec.toml", "--out", "out"], flags].concat());
    assert!(reply.code < 2, "{}", reply.stderr);
    (reply.code, work.read("out/report.html"))
}

#[test]
fn every_design_of_a_chain_measures_the_order_of_its_block() {
    let result = Workspace::new().write("spec.toml", CHAIN).json(&["spec.toml"]);
    let designs = result["designs"].as_array().unwrap();
    assert_eq!(designs.len(), 12);
    for design in designs {
        let measured = |name: &str| design["validation"][name].as_f64().unwrap();
        assert!((measured("pole_order") - 7.0).abs() < 1e-3);
        assert!((measured("splitting_exponent") * 7.0 - 1.0).abs() < 1e-3);
        assert!(design["growth"] == 0.0 && design["stable"] == false && design["passive"] == false);
    }
}

#[test]
fn the_page_has_the_table_the_pictures_and_the_spec_and_loads_nothing() {
    let (_, page) = report(CHAIN, &[]);
    assert_eq!(page.matches("<tr>").count(), 1 + 12);
    for title in ["Cavities", "Eigenvalues meeting", "Splitting", "Local density of states"] {
        assert_eq!(page.matches(&format!("aria-label=\"{title}\"")).count(), 3, "{title}");
    }
    assert!(page.contains("slope 1/7") && page.contains("couplings = 1"));
    assert!(!page.replace("xmlns=\"http://www.w3.org/2000/svg\"", "").contains("://"));
    assert!(!page.contains("NaN,") && !page.contains("class=\"flag\""));
    assert_eq!(page, report(CHAIN, &["--threads", "1"]).1);
}

#[test]
fn markup_in_names_and_units_stays_text() {
    let markup = r#"'"><script>alert(1)</script>'"#;
    let spec = CHAIN
        .replace("count =", &format!("unit = {markup}, count ="))
        .replace("couplings = 1", &format!("couplings = 1 # </pre><script>\nunit = {markup}"));
    let (_, page) = report(&format!("name = {markup}\ndescription = {markup}\n{spec}"), &[]);
    assert_eq!((page.matches("<script").count(), page.matches("</script").count()), (1, 1));
    assert!(page.contains("<h1>&quot;&gt;&lt;script&gt;alert(1)&lt;/script&gt;</h1>"));
}

#[test]
fn a_search_that_finds_nothing_still_explains_itself() {
    let (code, page) = report(&CHAIN.replace("i*if", "if"), &["--set", "n=2"]);
    assert!(
        code == 1
            && page.contains("<dd>none</dd>")
            && page.contains("Closest approach")
            && page.contains("--set n")
    );
}

#[test]
fn a_thousand_designs_make_a_page_of_bounded_size() {
    let spec = r#"
        parameters = { g = { min = 1, max = 2 }, k = { min = 1, max = 2 } }
        hamiltonian.matrix = [["i*g", "k"], ["k", "-i*g"]]
        target.partition = [2]
        search = { sample = 1000, starts = 20000 }
    "#;
    let (_, page) = report(spec, &[]);
    assert!(page.contains("the first 500 of") && page.len() < 300_000, "{}", page.len());
}
