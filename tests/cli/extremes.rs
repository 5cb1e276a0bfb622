//! Closed forms of eigenvalues whose squares lie beyond the range of doubles.

use hep_search::classification::Matrix;

const SIMPLIFIED: [&str; 4] = ["2", "-2", "2i", "-2i"];
const NESTED: [&str; 5] = ["-3 + i", "-3 - i", "1 - 3i", "sqrt(2)", "-sqrt(2)"];

#[test]
fn each_closed_form_is_that_of_its_own_eigenvalue_at_every_scale() {
    let value = |text: &str| {
        let matrix = Matrix::from_expressions(&[[text]]).unwrap();
        matrix.classify().unwrap().eigenvalues[0].value
    };
    for scale in ["1", "1e160", "1e300", "1e-200", "1e-300"] {
        for square in SIMPLIFIED.into_iter().chain(NESTED) {
            let lower = format!("{scale}*({square})");
            let matrix = Matrix::from_expressions(&[["0", scale], [&lower, "0"]]).unwrap();
            let eigenvalues = matrix.classify().unwrap().eigenvalues;
            assert_eq!(eigenvalues.len(), 2);
            for eigenvalue in eigenvalues {
                let form = eigenvalue.closed_form.unwrap();
                // A root that does not simplify is ±sqrt(scale² × square), which no double holds.
                let rescaled = match form.starts_with('-') {
                    _ if SIMPLIFIED.contains(&square) => format!("({form})/{scale}"),
                    true => format!("-sqrt({square})"),
                    false => format!("sqrt({square})"),
                };
                let found = eigenvalue.value.unscale(scale.parse().unwrap());
                assert!((found - value(&rescaled)).norm() < 1e-12, "{found} is not {rescaled}");
            }
        }
    }
}
