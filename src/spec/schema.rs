//! The JSON schema of a spec, for editors.

pub const SCHEMA: &str = include_str!("schema.json");

#[cfg(test)]
mod tests {
    use serde_json::Value;

    use super::super::Spec;
    use super::SCHEMA;

    /// The keys that the reader lists when it refuses one that it does not know.
    fn accepted(table: &str) -> Vec<String> {
        let family =
            if ["maxwell", "hamiltonian", "eigenproblem"].iter().any(|key| table.contains(key)) {
                ""
            } else {
                "hamiltonian.onsite = [1, 2]"
            };
        let target = if table.contains("target") { "" } else { "target.partition = [2]" };
        let text = format!("{family}\n{target}\n{}", table.replace('?', "zzzzzz = 1"));
        let message =
            Spec::parse(&text, "a.toml").and_then(|spec| spec.problem()).unwrap_err().to_string();
        let keys =
            message.split_once("the keys here are ").unwrap_or_else(|| panic!("{message}")).1;
        let mut keys: Vec<String> = keys.split(", ").map(str::to_owned).collect();
        keys.sort();
        keys
    }

    #[test]
    fn the_schema_has_exactly_the_keys_that_the_reader_accepts() {
        let schema: Value = serde_json::from_str(SCHEMA).unwrap();
        let grid = "[maxwell]\npolarization = 'TM'\ncell = [4, 4]\nresolution = 4\npml = 1\n";
        let rods =
            format!("{grid}[[maxwell.shapes]]\nshape = 'circle'\nradius = 0.2\nepsilon = 9\n");
        let lattice = "lattice = { type = 'square', columns = [0, 1], rows = [0, 1] }";
        #[rustfmt::skip]
        let tables = [
            ("", "?".to_owned()), ("/parameters/additionalProperties", "parameters.g = { ? }".into()),
            ("family", "[hamiltonian]\n?".into()), ("family", "[eigenproblem]\n?".into()),
            ("term", "hamiltonian.terms = [{ ? }]".into()), ("jump", "hamiltonian.jumps = [{ ? }]".into()),
            ("/target", "[target]\n?".into()), ("/search", "[search]\n?".into()), ("/design", "[design]\n?".into()),
            ("/ports/items", "[[ports]]\n?".into()), ("/response", "[response]\n?".into()), ("/maxwell", "[maxwell]\n?".into()),
            ("/maxwell/properties/dipole", format!("{grid}dipole = {{ ? }}")), ("/maxwell/properties/shapes/items", format!("{rods}?")),
            ("/maxwell/properties/mirror", format!("{grid}mirror = {{ ? }}")),
            ("/maxwell/properties/shapes/items/properties/lattice", format!("{rods}lattice = {{ ? }}")),
            ("/maxwell/properties/shapes/items/properties/sites/items", format!("{rods}{lattice}\nsites = [{{ ? }}]")),
        ];
        for (path, table) in tables {
            let pointer = if path.is_empty() {
                "/properties".into()
            } else if path.starts_with('/') {
                format!("/properties{path}/properties")
            } else {
                format!("/definitions/{path}/properties")
            };
            let mut listed: Vec<String> =
                schema.pointer(&pointer).unwrap().as_object().unwrap().keys().cloned().collect();
            listed.sort();
            assert_eq!(listed, accepted(&table), "{path}");
        }
    }
}
