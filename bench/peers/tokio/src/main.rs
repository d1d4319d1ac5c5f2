//! The workloads of docs/performance.md on tokio.
mod applications;
mod jemalloc;
mod primitives;

use std::{future::Future, pin::Pin, time::Instant};

struct Measurement {
    seconds: f64,
    check: u64,
}

type Workload = Pin<Box<dyn Future<Output = Measurement> + Send>>;

async fn each<F: Future<Output = u64> + Send + 'static>(n: u64, body: impl Fn(u64) -> F) -> u64 {
    let handles: Vec<_> = (0..n).map(|i| tokio::spawn(body(i))).collect();
    let mut sum = 0;
    for handle in handles {
        sum += handle.await.unwrap();
    }
    sum
}

fn timed(body: impl Future<Output = u64> + Send + 'static) -> Workload {
    Box::pin(async {
        let start = Instant::now();
        let check = body.await;
        Measurement { seconds: start.elapsed().as_secs_f64(), check }
    })
}

fn cpu_seconds() -> f64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    unsafe { libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &mut time) };
    time.tv_sec as f64 + time.tv_nsec as f64 / 1e9
}

fn cpu_timed(body: impl Future<Output = u64> + Send + 'static) -> Workload {
    Box::pin(async {
        let start = cpu_seconds();
        let check = body.await;
        Measurement { seconds: cpu_seconds() - start, check }
    })
}

fn main() {
    let args: Vec<String> = std::env::args().collect();
    let (name, n) = (args[1].as_str(), args[2].parse().unwrap());
    let Some(workload) = primitives::find(name, n).or_else(|| applications::find(name, n)) else {
        std::process::exit(3)
    };
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(args[3].parse().unwrap())
        .enable_all()
        .build()
        .unwrap();
    let Measurement { seconds, check } = runtime.block_on(runtime.spawn(workload)).unwrap();
    println!("{{\"seconds\": {seconds:.6}, \"check\": {check}}}");
}
