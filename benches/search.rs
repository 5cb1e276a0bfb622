//! The Newton kernel and the proofs, on one thread.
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
        problem.settings.starts = Some(STARTS);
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

criterion_group!(benches, kernel, proofs);
criterion_main!(benches);
