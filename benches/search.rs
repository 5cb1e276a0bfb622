//! The Newton kernel, the proofs and complete lists, on one thread.
#![allow(missing_docs, reason = "criterion's macros define undocumented functions")]

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use hep_search::{Problem, Spec};

const STARTS: u64 = 100_000;

fn problem(path: &str) -> Problem {
    Spec::read(format!("{}/{path}.toml", env!("CARGO_MANIFEST_DIR"))).unwrap().problem().unwrap()
}

fn on_one_thread(work: impl FnOnce() + Send) {
    rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(work);
}

fn kernel(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("kernel");
    group.sample_size(10).throughput(Throughput::Elements(STARTS));
    for path in [
        "configs/chain",
        "benches/families/ring",
        "benches/families/dense",
        "benches/families/exponential",
    ] {
        let mut problem = problem(path);
        (problem.settings.starts, problem.settings.complete) = (Some(STARTS), Some(false));
        group.bench_function(path, |bencher| {
            bencher.iter(|| on_one_thread(|| drop(hep_search::search(&problem))))
        });
    }
}

/// Verifying polishes, proves and validates each design, without any searching.
fn proofs(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("proofs");
    for (label, path) in [
        ("certified", "configs/chain"),
        ("exact", "configs/ep14"),
        ("several blocks", "configs/blocks"),
    ] {
        let result = hep_search::search(&problem(path)).unwrap();
        group.sample_size(20).throughput(Throughput::Elements(result.designs.len() as u64));
        group.bench_function(label, |bencher| {
            bencher.iter(|| on_one_thread(|| drop(result.verify())))
        });
    }
}

/// One start leaves the designs to each route of the proof of completeness.
fn complete(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("complete");
    group.sample_size(10);
    let mut rng = fastrand::Rng::with_seed(16);
    let mut pencil = |size: usize, parameters: &str| {
        let mut entry = |_| format!("{} + {}*z", rng.i32(-9..10), rng.i32(-9..10));
        let rows: Vec<Vec<String>> =
            (0..size).map(|_| (0..size).map(&mut entry).collect()).collect();
        let text = format!(
            "[parameters]\n{parameters}\n[hamiltonian]\nmatrix = {rows:?}\n[target]\npartition = [2]"
        );
        Spec::parse(&text, "pencil.toml").unwrap().problem().unwrap()
    };
    for (label, mut problem) in [
        ("discriminant, 16 rows", pencil(16, "z = { re = [-2, 2], im = [-2, 2] }")),
        ("boxes, 16 rows", pencil(16, "x = { min = -1, max = 1 }\n[definitions]\nz = 'sinh(x)'")),
        ("roots, 10 cavities", problem("configs/chain")),
    ] {
        (problem.settings.starts, problem.settings.complete) = (Some(1), Some(true));
        let search = || assert!(hep_search::search(&problem).unwrap().search.complete);
        group.bench_function(label, |bencher| bencher.iter(|| on_one_thread(search)));
    }
}

criterion_group!(benches, kernel, proofs, complete);
criterion_main!(benches);
