use super::*;
use crate::expr::{Program, parse};
use crate::numeric::{Ball, C64};

fn with_variables() -> Lowering {
    let mut lowering = Lowering::default();
    let [x, re, im] = [0, 1, 2].map(|k| lowering.graph.variable(k));
    lowering.names.insert("x".into(), Binding::Scalar(x.into()));
    lowering.names.insert("z".into(), Binding::Scalar(Value { re, im }));
    lowering
}

/// The value with x = 0.7 and z = −0.3 + 0.4i as variables.
fn value(text: &str) -> Result<C64, Fault> {
    let mut lowering = with_variables();
    let value = lowering.lower(&parse(text, 0)?)?;
    let parts = Program::compile(&lowering.graph, 3, &value.parts()).evaluate(&[0.7, -0.3, 0.4]);
    Ok(C64::new(parts[0], parts[1]))
}

/// Each text is refused at this offset, with these words.
fn assert_faults(cases: &[(&str, usize, &str)]) {
    for &(text, start, cause) in cases {
        let fault = value(text).unwrap_err();
        assert!(
            fault.span.start == start && fault.to_string().contains(cause),
            "{text}: {fault:?}"
        );
    }
}

#[test]
fn expressions_agree_with_the_standard_library() {
    let (x, z, i) = (C64::from(0.7), C64::new(-0.3, 0.4), C64::i());
    #[rustfmt::skip]
        let cases = [
            ("-2^2 + 1/2", C64::from(-3.5)), ("2^3^2 * 2**-1", 256.0.into()), ("2i*3j*1im*I", 6.0.into()),
            ("−x·Sqrt[4]*1.5*^3", -x * 3000.0), ("√x² + 1e−1", x + 0.1), ("sqrt(z)", z.sqrt()), ("1/(2i) + x/2i", (x + 1.0) / (2.0 * i)),
            ("sqrt(conj(z))", z.conj().sqrt()), ("sqrt(-z)", (-z).sqrt()), ("sqrt(-x)", i * x.sqrt()),
            ("exp(z)", z.exp()), ("ln(z)", z.ln()), ("ln(-x)", C64::new(-0.7, 0.0).ln()), ("sin(z)", z.sin()),
            ("cos(z)", z.cos()), ("tan(z)", z.tan()), ("sinh(z)", z.sinh()), ("cosh(z)", z.cosh()),
            ("tanh(z)", z.tanh()), ("tanh(-x)", -x.tanh()), ("z^x", z.powc(x)), ("z^-1.5", z.powf(-1.5)),
            ("abs(z) + re(z) + im(z)", 0.6.into()), ("floor(-x) + ceil(x) + mod(7, 3)", 1.0.into()),
            ("min(x, 1, 0.2) + max(sqrt(x), 0)", x.sqrt() + 0.2), ("if(0 < x <= 1, z, 5)", z),
            ("if(sqrt(2)*sqrt(3) == sqrt(6), 1, 1/0)", 1.0.into()), ("0.1 + 0.2 == 0.3", 1.0.into()),
            ("cos(5*pi/12) + sin(-7*pi/6)", ((5.0 * std::f64::consts::PI / 12.0).cos() + 0.5).into()),
        ];
    for (text, wanted) in cases {
        let found = value(text).unwrap();
        assert!((found - wanted).norm() < 1e-14 * (1.0 + wanted.norm()), "{text} gave {found}");
    }
}

#[test]
fn mistakes_name_their_place_and_cause() {
    #[rustfmt::skip]
        let cases = [
            ("1 + sqtr(2)", 4, "did you mean `sqrt`"), ("2x", 0, "2*x"), ("x x", 2, "operator"),
            ("1/(sqrt(2)^2 - 2)", 2, "zero"), ("9^9^9^9", 2, "limit"), ("(x", 0, "never closed"),
            ("z < 1", 0, "real"), ("ln(0)", 0, "undefined"), ("0,5", 1, "point"), ("-1/2i", 3, "above or below"), ("√2i", 3, "inside or outside"), ("(9^9999)^9999", 0, "limit"),
        ];
    assert_faults(&cases);
}

#[test]
fn matrix_expressions_have_their_known_values() {
    let (x, z, i) = (C64::from(0.7), C64::new(-0.3, 0.4), C64::i());
    #[rustfmt::skip]
    let cases = [
        ("([[1, 2], [3, 4]]*[[x, 0], [1, z]])[2, 1]", 3.0 * x + 4.0), ("dag([[z], [i]])*sigmay()*[[1], [x]]", 1.0 - i * x * z.conj()),
        ("kron([[1, 2], [3, 4]], [[5, 6], [7, 8]])[2, 3]", 14.0.into()), ("diag(x, sigmap(), z)[2, 3]", 1.0.into()),
        ("on(sigmap(), 1, 3)[2, 6] + 2*on(sigmap(), 3, 3)[3, 4]", 3.0.into()), ("[[0, sigmay()], [eye(2), 0]][1, 4]", -i),
        ("(jx(3/2)^2 + jy(3/2)^2 + jz(3/2)^2)[2, 2]", 3.75.into()), ("(jx(2)*jy(2) - jy(2)*jx(2))[1, 1]", 2.0 * i),
        ("tr(create(5)*destroy(5)) + destroy(5)[4, 5]", 12.0.into()), ("([[1, 1], [1, 0]]^30)[1, 2]", 832040.0.into()),
        ("([[1, x], [0, 1]]^-3)[1, 2]", -3.0 * x), ("sum(k, 1, 3, prod(l, 1, k, l*x))", x + 2.0 * x * x + 6.0 * x * x * x),
        ("sum(x, 1, 4, x) + x", x + 10.0), ("prod(k, 1, 2, if(k == 1, sigmax(), sigmay()))[1, 1]", i),
        ("tr(prod(k, 1, 0, sigmax()) + eye(2) + sum(k, 5, 4, 1/0))", 4.0.into()), ("if(x > 1, 0, z*sigmax())[1, 2]", z),
        ("det([[0, 1/2, i], [3, 0, 1], [1, 1, 1]])", 3.0 * i - 1.0), ("inv([[x - 0.7, 2], [z, 0]])[1, 2]", z.inv()),
        ("det(x*eye(9) + jx(4))", (-4..=4).map(|m| x + f64::from(m)).product()),
        ("det(x*eye(8) + jx(7/2)^4)", (0..8).map(|k| x + (f64::from(k) - 3.5).powi(4)).product()),
    ];
    for (text, wanted) in cases {
        let found = value(text).unwrap();
        assert!((found - wanted).norm() < 1e-6 * wanted.norm(), "{text} gave {found}");
    }
}

/// A bound on the entries of a matrix, in intervals around the same x and z.
fn largest_entry(text: &str) -> f64 {
    let mut lowering = with_variables();
    let values = lowering.operand(&parse(text, 0).unwrap()).unwrap().values();
    let program = Program::compile(&lowering.graph, 3, &Value::flatten(values));
    let parts = program.evaluate(&[0.7, -0.3, 0.4].map(Ball::from));
    assert!(!parts.iter().any(|part| part.excludes_zero()), "{text}");
    parts.iter().map(|part| part.upper()).fold(0.0, f64::max)
}

#[test]
fn a_matrix_times_its_inverse_is_the_identity() {
    let dense = |n: usize, entry: &str| {
        let cell = |r: usize, c: usize| {
            format!("{entry}*mod({}, 11)/7 + {}", r * r * c + c, u8::from(r == c))
        };
        let row = |r| format!("[{}]", (0..n).map(|c| cell(r, c)).collect::<Vec<_>>().join(", "));
        format!("[{}]", (0..n).map(row).collect::<Vec<_>>().join(", "))
    };
    let band = "(z*eye(20) + jx(19/2) + x*jp(19/2)^2)".to_owned();
    for (n, a) in [(5, dense(5, "z")), (9, dense(9, "x")), (12, dense(12, "(1 + i)")), (20, band)] {
        assert!(largest_entry(&format!("{a}*inv({a}) - eye({n})")) < 1e-90, "{n}");
    }
}

#[test]
fn every_form_of_expm_agrees_with_the_series() {
    for a in [
        "diag(x, z)",
        "[[z, x, 1], [0, z, 2], [0, 0, z]]",
        "[[x, 1], [-x^2, -x]]",
        "x*[[1, 2], [-3, i]]",
        "[[x, 1], [-2, 0]]",
        "[[x, z], [1, i]]",
        "[[x, 1], [0, 0.7]]",
        "-i*(jx(1) + i*x*jz(1))",
        "kron(sigmax(), [[x, z], [0, 1]])",
        "i*x*jx(5/2)/2",
        "(z*jx(2) + jz(2))/2",
        "(x*jp(2) + jz(2))/2",
        "(jx(2) + i*jz(2)^2)/4",
    ] {
        let series = format!("sum(n, 0, 95, prod(k, 1, n, ({a})/k))");
        assert!(largest_entry(&format!("expm({a}) - ({series})")) < 1e-95, "{a}");
    }
}

#[test]
fn shape_errors_point_at_the_operand() {
    #[rustfmt::skip]
    let cases = [
        ("eye(2) + eye(3)", 9, "a 3 × 3 matrix to a 2 × 2"), ("eye(2)*[[1, 2]]", 7, "a 2 × 2 matrix by a 1 × 2"),
        ("sigmax() - 1", 11, "`eye(2)`"), ("1/eye(2)", 2, "inv"), ("exp(eye(2))", 4, "expm"), ("eye(2)", 0, "a number belongs"),
        ("tr([[1, 2]])", 3, "square"), ("[[1, 2], [3]]", 9, "row 2 has 1"), ("[1, 2]", 1, "brackets of its own"),
        ("eye(2)[3, 1]", 7, "index is 3"), ("inv([[x, x], [z, z]])", 4, "no inverse"), ("eye(2)^x", 7, "parameter"),
        ("sum(i, 1, 2, i)", 4, "reserved"), ("sum(j, 1, 2, 2j)", 13, "ambiguous"), ("sum(j, 1, 2, on(eye(2), j + 1, 2))", 24, "at j = 2"),
        ("jx(1/3)", 3, "spin"), ("sigmax(1)", 0, "no arguments"), ("if(x > 0, eye(2), 1)", 18, "same shape"),
        ("[[eye(2), 1]]", 10, "must fit"), ("psi", 0, "define it"), ("sigmax", 0, "it is a function"),
    ];
    assert_faults(&cases);
}

#[test]
fn a_cell_of_a_matrix_file_holds_no_matrices() {
    for text in ["[[1]]", "det(2)", "eye(1)", "sum(k, 1, 2, k)", "(2)[1, 1]"] {
        assert!(crate::expr::constants(&[text]).is_err(), "{text}");
    }
}

/// Whether the formula is defined at λ = re + i·im.
fn is_defined(text: &str, re: f64, im: f64) -> Result<bool, Fault> {
    let mut lowering = Lowering::default();
    let parts = [0, 1].map(|k| lowering.graph.variable(k));
    lowering.eigenvalue = Some(Value::pairs(&parts)[0]);
    lowering.operand(&parse(text, 0)?)?;
    let guard = lowering.take_guard();
    Ok(Program::compile(&lowering.graph, 2, &[guard]).evaluate(&[re, im])[0] == 0.0)
}

#[test]
fn a_formula_is_undefined_where_it_is_not_analytic_in_lambda() {
    for text in [
        "re(λ)",
        "conj(λ*eye(2))",
        "dag([[λ, 1]])",
        "floor(λ)",
        "max(λ, 1)",
        "if(re(λ) > 0, abs(λ), 1)",
    ] {
        assert!(is_defined(text, 1.0, 1.0).unwrap_err().message.contains("analytic"), "{text}");
    }
    #[rustfmt::skip]
    let cases = [
        ("sqrt(λ)", -1.0, 0.0, false), ("sqrt(λ)", 0.0, 0.0, false), ("sqrt(λ)", 1.0, 0.0, true), ("ln(λ)", -1.0, 0.1, true),
        ("λ^1.5", -1.0, 0.0, false), ("λ^0.3", -1.0, 0.0, false), ("λ^2*2^λ", -1.0, 0.0, true),
        ("if(re(λ) >= 1, λ, 1)", 1.0, 5.0, false), ("if(abs(λ) > 1, λ, 1)", 0.5, 0.0, true), ("if(im(λ), 1, 2)", 3.0, 0.0, false),
        ("floor(re(λ)) == 1", 1.5, 0.0, true), ("floor(re(λ)) == 1", 1.0, 0.0, false), ("if(re(λ) > 0, ln(λ), 0)", -1.0, 0.0, true),
        ("inv([[λ, 1], [1, λ]])", 0.0, 0.0, true), ("0*inv([[λ, 1], [1, λ]])", 1.0, 0.0, false),
    ];
    for (text, re, im, wanted) in cases {
        assert_eq!(is_defined(text, re, im), Ok(wanted), "{text} at {re}, {im}");
    }
}
