use super::super::{Program, parse};
use super::*;
use crate::numeric::C64;

/// The value with x = 0.7 and z = −0.3 + 0.4i as variables.
fn value(text: &str) -> Result<C64, Fault> {
    let mut lowering = Lowering::default();
    let [x, re, im] = [0, 1, 2].map(|k| lowering.graph.variable(k));
    lowering.names.insert("x".into(), Binding::Scalar(x.into()));
    lowering.names.insert("z".into(), Binding::Scalar(Value { re, im }));
    let value = lowering.lower(&parse(text, 0)?)?;
    let parts = Program::compile(&lowering.graph, 3, &value.parts()).evaluate(&[0.7, -0.3, 0.4]);
    Ok(C64::new(parts[0], parts[1]))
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
    for (text, start, cause) in cases {
        let fault = value(text).unwrap_err();
        assert!(
            fault.span.start == start && fault.to_string().contains(cause),
            "{text}: {fault:?}"
        );
    }
}
