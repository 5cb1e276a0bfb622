//! Matrices as people paste them: whatever could change one is applied or refused.

use crate::common::Workspace;
use crate::files::{SAMPLE, assert_refused, reading};

fn assert_read_as(table: &str, texts: &[&str]) {
    let wanted = reading("h.csv", table);
    for text in texts {
        assert!(reading("h.txt", text) == wanted, "{text}");
    }
}

#[test]
fn what_programs_print_is_read() {
    assert_read_as(
        SAMPLE,
        &[
            "Matrix([\n[1/4 - I/2, 1500,   0],\n[       -2,  3*I, 1/8],\n[        0,    1,  -1]])",
            "⎡1   ⅈ           ⎤\n⎢─ - ─  1500   0 ⎥\n⎢4   2           ⎥\n⎢                ⎥\n\
             ⎢ -2    3⋅ⅈ   1/8⎥\n⎢                ⎥\n⎣  0     1    -1 ⎦",
            "Quantum object: dims=[[3], [3]], shape=(3, 3), type='oper', dtype=Dense, isherm=False\n\
             Qobj data =\n[[ 2.50e-01-0.5j  1.50e+03+0.j   0.00e+00+0.j ]\n \
             [-2.00e+00+0.j   0.00e+00+3.j   1.25e-01+0.j ]\n [ 0.00e+00+0.j   1.00e+00+0.j  -1.00e+00+0.j ]]",
            r"Quantum object: dims=[[3], [3]], shape=(3, 3)$$\left(\begin{array}{cc}(0.250-0.500j) & 1.500\times10^{ 3 } & 0\\-2 & 3j & 0.125\\0 & 1 & -1\end{array}\right)$$",
            "[[np.complex128(0.25-0.5j), np.float64(1500.0), 0], [-2, complex(0, 3), Rational(1, 8)], [False, True, -1]]",
            "array([[0.25-0.5j, 1500, 0],\n  [-2, 3j, 0.125],\n  [0, 1, -1]],\n      dtype=complex64)",
            "np.array([(0.25-0.5j, 1500, 0), (-2, 3j, 0.125), (0, 1, -1)])",
            "np.matrix('0.25-0.5j 1500 0; -2 3j 0.125; 0 1 -1')",
            "3×3 SparseMatrixCSC{ComplexF64, Int64} with 7 stored entries:\n 0.25-0.5im  1500.0+0.0im  ⋅\n \
             -2.0+0.0im  0.0+3.0im  0.125+0.0im\n  ⋅  1.0+0.0im  -1.0+0.0im",
            "Complex{Rational{Int64}}[1//4 - 1//2*im 1500 0; -2 3im 1//8; 0 1 -1]",
            "[-1/2*I + 1/4  1500    0]\n[          -2   3*I  1/8]\n[           0     1   -1]",
            "matrix(SR, 3, 3, [1/4 - I/2, 1500, 0, -2, 3*I, 1/8, 0, 1, -1])",
            "matrix([1/4-%i/2,1500,0],[-2,3*%i,1/8],\n  [0,1,-1])",
            "       [ 1   %i            ]\n       [ - - --  1500   0  ]\n       [ 4   2             ]\n\
             (%o1)  [                   ]\n       [                1  ]\n       [  - 2    3 %i   -  ]\n\
                    [                8  ]\n       [                   ]\n       [   0      1    - 1 ]",
            "H =\n\n   1.0e+03 *\n\n  Columns 1 through 2\n\n   0.00025 - 0.0005i   1.5000 + 0.0000i\n  \
             -0.0020 + 0.0000i   0.0000 + 0.0030i\n   0.0000 + 0.0000i   0.0010 + 0.0000i\n\n  Column 3\n\n   \
             0.0000 + 0.0000i\n   0.000125 + 0.0000i\n  -0.0010 + 0.0000i\n",
            "H =\n \n[1/4 - 1i/2, 1500,   0]\n[        -2,   3i, 1/8]\n[         0,    1,  -1]\n",
            "(* H *) {{1/4 - 1/2 I, 1.5*^3, 0}, {-2, I Sqrt[9], Rational[1, 8]}, {0, 1, -1}} // MatrixForm",
            r"\left[\begin{matrix}\frac{1}{4} - \frac{i}{2} & 1500 & 0\\-2 & 3 i & \frac18\\0 & 1 & -1\end{matrix}\right]",
            "The matrix is\n\\begin{equation}\n\\hat{H}_{\\rm eff} =\n\\begin{bmatrix}\n\
             {1 \\over 4} - 0.5\\,\\mathrm{i} & 1500 & 0 \\\\[2pt] % first\n -2 & 3i & 2^{-3} \\\\\n\
             \\phantom{-}0 & 1 & -1 \\\\\n\\end{bmatrix}, \\label{eq:H}\n\\end{equation}",
            "     [,1]      [,2]  [,3]\n[1,] 0.25-0.5i 1500  0\n[2,] -2        3i    0.125\n[3,] 0 1 -1",
        ],
    );
    assert_read_as(
        "sqrt(2)/2,-2*sqrt(3)*i\n1/9,1+sqrt(2)",
        &[
            "⎡√2          ⎤\n\
             ⎢──   -2⋅√3⋅ⅈ⎥\n\
             ⎢2           ⎥\n\
             ⎢            ⎥\n\
             ⎣1/9  1 + √2 ⎦",
            "[  ___            ]\n\
             [\\/ 2        ___  ]\n\
             [-----  -2*\\/ 3 *I]\n\
             [  2              ]\n\
             [                 ]\n\
             [             ___ ]\n\
             [ 1/9   1 + \\/ 2  ]",
            "[   1                    ]\n\
             [-------  - 2 sqrt(3) %i ]\n\
             [sqrt(2)                 ]\n\
             [                        ]\n\
             [   - 2         1/2      ]\n\
             [  3           2    + 1  ]",
        ],
    );
}

#[test]
fn prompts_and_the_lines_of_a_script_are_set_aside() {
    assert_read_as(
        "i,2\n3,4",
        &[
            "In [1]: import sympy as sp\n\nIn [2]: A = sp.Matrix([[sp.I, 2],\n   ...:  [3, 4]])\n\n\
             In [3]: A\nOut[3]: \nMatrix([\n[I, 2],\n[3, 4]])",
            "Out[7]: array([[0.+1.j, 2.+0.j],\n       [3.+0.j, 4.+0.j]])",
            ">>> H = np.array([[1j, 2],\n...   [3, 4]])\n>>> print(H)\n[[0.+1.j 2.+0.j]\n [3.+0.j 4.+0.j]]",
            "\u{1b}[32mjulia> \u{1b}[0mH = [im 2; 3 4]\n2×2 Matrix{Complex{Int64}}:\n 0+1im  2+0im\n 3+0im  4+0im\n\njulia> ",
            ">> g = 2;\n>> H = [1i g; 3 4]\n\nH =\n\n   0.0 + 1.0i   2.0 + 0.0i\n   3.0 + 0.0i   4.0 + 0.0i\n\n>> ",
            "sage: H = matrix(CDF, [[I, 2], [3, 4]]); H\n[1.0*I   2.0]\n[  3.0   4.0]",
            "In[1]:= m = {{I, 2}, {3, 4}}\n\nOut[1]= {{I, 2}, {3, 4}}",
            "(%i1) H: matrix([%i, 2], [3, 4])$",
            "[1j, 2],\n[3, 4],",
            "# from 0 to 1\nimport numpy as np\nH = np.array([[1j, 2], [3, 4]])\nEnd of data",
            "A non-self-adjoint operator with conjugate pairs\ni 2\n3 4",
            "clear all\n%{\n5 6\n%}\ng = 1;\nH = [\nj 2\n3 4\n];\n[V, D] = eig(H);\ndisp(H)\n",
            "```python\nfrom sympy import *\nI = 1j\nH = Matrix([[I, 2], [3, 4]])\nH.eigenvals()\n```",
            "H/2pi (GHz), g = 1/2\ni 2\n3 4\n-----\nSaved on 2024-01-02 12:00 by sim.py (v1.2)",
            "--- 3×3 lattice [MHz] ---\n+,-\ni,2\n3,4\n[2 rows x 2 columns]",
        ],
    );
}

#[test]
fn an_input_is_preferred_to_its_rounded_echo_and_to_nothing_else() {
    let (input, echo) = (">> H = [sqrt(2) 1; 0 1/3]", "H =\n 1.4142 1.0000\n 0 0.3333");
    assert_read_as("sqrt(2),1\n0,1/3", &[&format!("{input}\n{echo}")]);
    assert_refused("h.txt", format!("{input};\n>> H(2,1) = 1e-9\n{echo}"), &["differs"]);
}

#[test]
fn factors_transposes_and_conjugates_are_applied() {
    for (table, texts) in [
        (
            "i/2,1\n1.5,2",
            &["H = 0.5*[\n1i 2\n3 4\n];", "[1i 2; 3 4] ./ 2", "1/2 {{I, 2}, {3, 4}}"][..],
        ),
        (
            "-i,-2\n-3,-4",
            &["H = -[\n1i 2\n3 4\n];", "-[I 2]\n [3 4]", "H = [1i 2; 3 4] ...\n * -1"],
        ),
        ("-i,3\n2,4", &["g = 1;\nH = [\n1i 2\n3 4\n]';", "np.array([[1j, 2], [3, 4]]).conj().T"]),
        ("i,3\n2,4", &["[1i 2; 3 4].'", "transpose(matrix([%i, 2], [3, 4]));"]),
        (
            "1,3i\n2i,4i",
            &["1i*[1i 2; 3 4]'", r"i\begin{pmatrix} i & 2 \\ 3 & 4 \end{pmatrix}^\dagger"],
        ),
        ("-1,-3i\n-2i,-4i", &["(1i*[1i 2; 3 4])'", "Dagger(I*Matrix([[I, 2], [3, 4]]))"]),
        (
            "i/sqrt(2),1\n0,sqrt(2)",
            &[r"\frac{1}{\sqrt2}\begin{pmatrix} i & \sqrt{2} \\ 0 & 2 \end{pmatrix}"],
        ),
        (
            "0.0003,0.001\n0,0.0003",
            &["H =\n\n   1.0e-03 *\n\n    0.3000    1.0000\n         0    0.3000\n"],
        ),
    ] {
        assert_read_as(table, texts);
    }
    let note = Workspace::new().write("h.m", "2*[1 2; 3 4].'").run(&["classify", "h.m"]).stderr;
    assert!(note.contains("transposed and multiplied by `(2)`"), "{note}");
}

#[test]
fn random_operations_agree_with_matrix_arithmetic() {
    use num_complex::Complex;
    let mut rng = fastrand::Rng::with_seed(12);
    for _ in 0..30 {
        let mut draw = || Complex::new(rng.i32(1..4), rng.i32(-3..4));
        let (mut m, factor) = ([[draw(), draw()], [draw(), draw()]], draw());
        let rows = |m: &[[Complex<i32>; 2]; 2]| m.map(|[a, b]| format!("{a},{b}"));
        let mut text = format!("[{}]", rows(&m).join("; "));
        for _ in 0..rng.usize(1..5) {
            let transposed = [[m[0][0], m[1][0]], [m[0][1], m[1][1]]];
            (text, m) = match rng.u8(..5) {
                0 => (format!("({text}).'"), transposed),
                1 => (format!("({text})'"), transposed.map(|row| row.map(|z| z.conj()))),
                2 => (format!("conj({text})"), m.map(|row| row.map(|z| z.conj()))),
                3 => (format!("-({text})"), m.map(|row| row.map(|z| -z))),
                _ => (format!("{text}*({factor})"), m.map(|row| row.map(|z| z * factor))),
            };
        }
        assert_read_as(&rows(&m).join("\n"), &[&text]);
    }
}

#[test]
fn what_could_change_the_matrix_and_is_not_applied_is_refused() {
    for (text, line) in [
        ("H = [\n1 2\n3 4\n] + eye(2);", 4),
        ("H = eye(2) + [\n1 2\n3 4\n];", 1),
        ("1 + 2*[1 2; 3 4]", 1),
        ("2/[1 2; 3 4]", 1),
        ("g*[1 2; 3 4]", 1),
        ("expm(np.array([[1, 2], [3, 4]]))", 1),
        ("np.array([[1, 2], [3, 4]])**2", 1),
        ("np.array([[1, 2], [3, 4]]) % 2", 1),
        ("np.array([[1, 2], [3, 4]])[::-1]", 1),
        ("H += np.array([[1, 2], [3, 4]])", 1),
        ("matrix(GF(3), [[1, 2], [3, 4]])", 1),
        ("{{1, 2}, {3, 4}} // Inverse", 1),
        ("H = [1 2; 3 4];\nH = H';", 2),
        ("H = [1 2; 3 4];\nH(1,2) = 5;", 2),
        ("H = np.array([[1, 2], [3, 4]])\nnp.fill_diagonal(H, 0)", 2),
        ("In [3]: A = Matrix([[1, 2], [3, 4]])\nIn [4]: A *= 2", 2),
        (">> H\nH =\n 1 2\n 3 4\n>> H = 2*H;", 5),
        ("0.5\n[1 2; 3 4]", 1),
        ("[5 6];\n[1 2; 3 4]", 1),
        ("     T\n[1 2]\n[3 4]", 1),
        (r"\hbar\begin{pmatrix} 1 & 2 \\ 3 & 4 \end{pmatrix}", 1),
        ("\\begin{pmatrix} 1 & 2 \\\\\n 3 & 4\n\\end{pmatrix}^{-1}", 3),
        ("H = -\n1 2\n3 4", 1),
        ("x 10^3\n1 2\n3 4", 1),
        ("Values scaled by 1000\n1 2\n3 4", 1),
        ("H transposed\n1 2\n3 4", 1),
        ("1 2\n3 4\n'", 3),
        ("1 2\n3 4\n...", 3),
        ("1 2\n3 4\nH[0, 1] = 5", 3),
    ] {
        assert_refused("h.txt", text, &[&format!("line {line}:"), "not applied"]);
    }
}

#[test]
fn code_that_has_two_readings_is_refused() {
    for (text, wanted) in [
        ("np.array([[1.5, 2], [3, 4]], dtype=int)", "cannot hold"),
        ("i = 2;\nH = [i 2; 3 4]", "sets `i`"),
        ("[0 2*J; 2*J 0]", "`2*J`"),
        ("[1 2; 3 4; 5 6]", "3 × 2"),
        ("[a b; 1 2; 3 4]", "`a`"),
        ("[1, 2 -3; 4, 5 -6]", "2 × 3"),
        ("[[1, 3] [2, 4]]", "rows or columns"),
        ("[[1 3]' [2 4]']", "not a row"),
        ("[1i' 2; 3 4]", "`1i'`"),
        ("[[1//2, 2], [3, 4]]", "`1//2`"),
        ("[[1.23(4), 2], [3, 4]]", "operator"),
        ("[1/2π 2; 3 4]", "`1/2π`"),
        ("A = [1 2; 3 4];\nB = [1 0; 0 1];", "differs"),
        (">> H = [1 2; 3 4];\n>> H'\nans =\n 1 3\n 2 4", "differs"),
        ("3×3 Matrix{Int64}:\n 1 2\n 3 4", "3 × 3"),
        ("Columns 3 through 4\n 1 2\n 3 4", "whole printout"),
        (r"\begin{vmatrix} 1 & 2 \\ 3 & 4 \end{vmatrix}", "determinant"),
        (r"\begin{pmatrix} 0 & I \\ -I & 0 \end{pmatrix}", "identity"),
        (r"\begin{pmatrix} 0 & 2J \\ 2J & 0 \end{pmatrix}", "`2*J`"),
        (r"\begin{pmatrix} 1 -i \\ 2 -i \end{pmatrix}", "2 × 1"),
        (r"\begin{pmatrix} 1\frac12 & 2 \\ 3 & 4 \end{pmatrix}", "fraction"),
        ("⎡x   1⎤\n⎢ 2   ⎥\n⎢     ⎥\n⎣0   1⎦", "drawing"),
    ] {
        assert_refused("h.txt", text, &[wanted]);
    }
}

#[test]
fn deep_nesting_is_refused_by_a_limit() {
    let matrix = r"\begin{pmatrix} 1 \end{pmatrix}";
    for text in [
        format!("{}[1 2; 3 4]{}", "(".repeat(50_000), ")".repeat(50_000)),
        format!("{}[1 2; 3 4]", "-".repeat(50_000)),
        format!("[1 2; 3 4]{}", "'".repeat(50_000)),
        format!("[1 2; 3 4]{}", "*2".repeat(50_000)),
        format!("{}{matrix}", "{".repeat(50_000)),
        format!("{}2{matrix}", r"\sqrt".repeat(50_000)),
    ] {
        assert_refused("h.txt", text, &["limit"]);
    }
}

#[test]
fn a_factor_or_a_term_beside_a_table_is_refused() {
    for title in ["H = 1e-3 x", "0.001 x", "10^-3 x", "2x", "H = 1/2", "H = sqrt(2)", "H = i"] {
        for matrix in ["1 2\n3 5", "a,b\n1,2\n3,5", "[1 2]\n[3 5]", "row,col,value\n1,2,4"] {
            assert_refused("h.txt", format!("{title}\n{matrix}"), &["line 1:", "not applied"]);
        }
    }
    for footer in ["plus h.c.", "and H.c.", "minus the identity", "x 2"] {
        assert_refused("h.txt", format!("1 2\n3 5\n{footer}"), &["line 3:", "not applied"]);
    }
    assert_read_as(
        "1,2\n3,5",
        &[
            "N = 2\n1 2\n3 5",
            "Matrix at g = 0.5\n1 2\n3 5",
            "g = 0.5\nH =\n1 2\n3 5",
            "g = 0.5\nH = [1 2; 3 5]",
        ],
    );
}

#[test]
fn a_mark_above_a_drawing_is_refused() {
    for mark in ["      +", "______", "      H"] {
        for drawing in ["[I  2]\n[    ]\n[3  5]", "⎡ⅈ  2⎤\n⎢    ⎥\n⎣3  5⎦"] {
            assert_refused("h.txt", format!("{mark}\n{drawing}"), &["line 1:", "not applied"]);
        }
    }
    assert_read_as("i,2\n3,5", &["Result\n------\n[I  2]\n[    ]\n[3  5]"]);
}

#[test]
fn a_square_list_of_entries_is_not_taken_for_a_table() {
    let numbers = "1 2 4\n2 3 5\n3 1 6";
    for heading in [
        "i j A(i,j)",
        "Row Column Value (GHz)",
        "Row index  Column index  Value",
        "site1 site2 hopping",
        "# i j H(i,j)",
        "# columns: row col value",
        "% (row, col, value)",
    ] {
        assert_refused("h.txt", format!("{heading}\n{numbers}"), &["line 1:", "list of entries"]);
    }
    let parts = "i j Re[H(i,j)] Im[H(i,j)]\n1 1 0 1\n1 2 2 0\n2 1 3 0\n2 2 5 0";
    assert_refused("h.txt", parts, &["line 1:", "list of entries"]);
    for heading in ["site1 site2 site3", "# 3 rows, 3 columns"] {
        assert_read_as(numbers, &[&format!("{heading}\n{numbers}")]);
    }
    assert_read_as("0.5,2,4\n2,3,5\n3,1,6", &["# H(i,j)\n0.5 2 4\n2 3 5\n3 1 6"]);
}

#[test]
fn a_list_must_agree_with_its_stated_base_and_size() {
    let list = "row,col,value\n1,2,4\n2,1,5";
    for title in ["0-based indices", "zero-based", "# indices start at 0"] {
        assert_refused("h.txt", format!("{title}\n{list}"), &["line 1:", "counts from 0"]);
        assert_read_as("0,0,0\n0,0,4\n0,5,0", &[&format!("{title}\n{list}\n0,0,0")]);
    }
    for title in ["4 x 4 sparse matrix", "size 4", "# shape (4, 4)", "# 4x4"] {
        assert_refused("h.txt", format!("{title}\n{list}"), &["line 1:", "size"]);
    }
    assert_read_as("0,4\n5,0", &[&format!("2 x 2 matrix, 1-based\n{list}")]);
}

#[test]
fn cells_that_languages_read_differently_are_refused() {
    for (text, wanted) in [
        ("[2^3^2 1; 0 1]", "which power"),
        ("[10^-3^2 1; 0 1]", "which power"),
        ("2^3^2*[1 1; 0 1]", "not applied"),
        ("[0 -1i 1; 2 -1i 0]", "2 × 3"),
        ("[0.0 -1.0i 1; 2.0 -1.0i 0]", "2 × 3"),
        ("0 -1i 1\n2 -1i 0", "2 × 3"),
        ("np.array([[1,2],\n[3,5 % 2\n]])", "line 2"),
        ("np.array([[1,2],\n[3,5 % n\n]])", "line 2"),
        ("[1 2\n3 5 % 2\n]", "line 2"),
    ] {
        assert_refused("h.txt", text, &[wanted]);
    }
    assert_read_as("64,512\n0,13", &["[(2^3)^2 2^(3^2) % first row\n0 2^2+3^2]"]);
}

#[test]
fn ranges_are_read_only_if_they_are_the_whole_matrix() {
    assert_read_as("1,2\n3,5", &["H(1:2,1:2) = [1 2; 3 5]"]);
    for text in [
        "H(2:3,2:3) = [1 2; 3 5]",
        "H = zeros(4);\nH(1:2,1:2) = [1 2; 3 5]",
        "H(1:2,1:2) = [1 2; 3 5];\nH(3,3) = 1",
    ] {
        assert_refused("h.txt", text, &["not applied"]);
    }
}
