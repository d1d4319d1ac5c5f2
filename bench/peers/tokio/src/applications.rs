//! The workloads that are shaped like applications. tokio has no MPMC channel, so `pool` is left
//! out.
use crate::{cpu_timed, each, timed, Measurement, Workload};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};
use std::{future::Future, pin::Pin, sync::Arc};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::sync::{mpsc, oneshot, RwLock};

const STEPS_PER_MICROSECOND: u64 = 500;

/// The comparison divides the seconds by N, so they are the chosen delay once for each unit.
fn percentile_of(mut delays: Vec<f64>, fraction: f64) -> Measurement {
    delays.sort_by(f64::total_cmp);
    let count = delays.len() as f64;
    let delay = delays[(fraction * (count - 1.0)) as usize];
    Measurement { seconds: delay * count, check: delays.len() as u64 }
}

/// A dependent chain, so that it costs the same in every language. Returns 1.
#[inline(never)]
fn compute(mut x: u64, steps: u64) -> u64 {
    for _ in 0..std::hint::black_box(steps) {
        x = x.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        x ^= x >> 29;
    }
    if std::hint::black_box(x) == 42 { 2 } else { 1 }
}

fn fib(n: u64) -> Pin<Box<dyn Future<Output = u64> + Send>> {
    Box::pin(async move {
        if n < 2 {
            return 1;
        }
        let left = tokio::spawn(fib(n - 1));
        let right = fib(n - 2).await;
        left.await.unwrap() + right
    })
}

async fn fib_leaves(n: u64) -> u64 {
    let mut sum = 0;
    while sum < n {
        sum += fib(27).await;
    }
    sum
}

async fn pipeline(n: u64, steps: u64) -> u64 {
    let (first, mut input) = mpsc::channel::<u64>(16);
    for _ in 0..4 {
        let (out, next) = mpsc::channel(16);
        tokio::spawn(async move {
            while let Some(item) = input.recv().await {
                out.send(compute(item, steps)).await.unwrap();
            }
        });
        input = next;
    }
    tokio::spawn(async move {
        for i in 0..n {
            first.send(i).await.unwrap();
        }
    });
    let mut sum = 0;
    while let Some(item) = input.recv().await {
        sum += item;
    }
    sum
}

async fn fanout(n: u64, steps: u64) -> u64 {
    let mut sum = 0;
    for r in 0..n {
        sum += each(4, |i| async move { compute(r + i, steps) }).await / 4;
    }
    sum
}

async fn wake(n: u64) -> Measurement {
    let (tx, mut rx) = mpsc::channel::<Instant>(1);
    let woken = tokio::spawn(async move {
        let mut delays = vec![];
        while let Some(sent) = rx.recv().await {
            delays.push(sent.elapsed().as_secs_f64());
        }
        delays
    });
    for i in 0..n {
        tx.send(Instant::now()).await.unwrap();
        compute(i, 500 * STEPS_PER_MICROSECOND);
    }
    drop(tx);
    percentile_of(woken.await.unwrap(), 0.5)
}

async fn noisy(n: u64) -> Measurement {
    static STOP: AtomicBool = AtomicBool::new(false);
    for _ in 0..4 {
        tokio::spawn(async {
            while !STOP.load(Relaxed) {
                compute(1, 20_000 * STEPS_PER_MICROSECOND);
                tokio::task::yield_now().await;
            }
        });
    }
    let mut late = vec![];
    for _ in 0..n {
        let start = Instant::now();
        tokio::time::sleep(Duration::from_millis(1)).await;
        late.push(start.elapsed().as_secs_f64() - 1e-3);
    }
    STOP.store(true, Relaxed);
    percentile_of(late, 0.9)
}

async fn rwlock(n: u64) -> u64 {
    let lock = Arc::new(RwLock::new(0u64));
    each(16, |_| {
        let lock = lock.clone();
        async move {
            let mut sum = 0;
            for i in 0..n / 16 {
                if i % 1000 == 0 {
                    let mut shared = lock.write().await;
                    *shared += 1;
                    sum += compute(*shared, 50);
                } else {
                    sum += compute(*lock.read().await, 50);
                }
            }
            sum
        }
    })
    .await
}

async fn actor(n: u64) -> u64 {
    let (tx, mut rx) = mpsc::channel::<oneshot::Sender<u64>>(64);
    tokio::spawn(async move {
        while let Some(reply) = rx.recv().await {
            reply.send(1).unwrap();
        }
    });
    each(100, |_| {
        let tx = tx.clone();
        async move {
            let mut sum = 0;
            for _ in 0..n / 100 {
                let (reply, answer) = oneshot::channel();
                tx.send(reply).await.unwrap();
                sum += tokio::time::timeout(Duration::from_secs(5), answer).await.unwrap().unwrap();
            }
            sum
        }
    })
    .await
}

async fn timeout(n: u64) -> u64 {
    let mut tasks = vec![];
    for _ in 0..50 {
        let ((ask, asked), (answer, answered)) = (mpsc::channel(1), mpsc::channel::<u64>(1));
        for (mut input, out, asks) in [(answered, ask, true), (asked, answer, false)] {
            tasks.push(tokio::spawn(async move {
                let mut sum = 0;
                for _ in 0..n / 100 {
                    if asks {
                        out.send(1).await.unwrap();
                    }
                    let item = tokio::time::timeout(Duration::from_secs(5), input.recv()).await;
                    sum += item.unwrap().unwrap();
                    if !asks {
                        out.send(1).await.unwrap();
                    }
                }
                sum
            }));
        }
    }
    let mut sum = 0;
    for task in tasks {
        sum += task.await.unwrap();
    }
    sum
}

async fn sleepers(n: u64) -> u64 {
    each(2000, |task| async move {
        for i in 0..n / 2000 {
            tokio::time::sleep(Duration::from_millis(5 + (task + i) % 11)).await;
        }
        n / 2000
    })
    .await
}

async fn blocking(n: u64) -> u64 {
    each(8, |_| async move {
        let mut sum = 0;
        for i in 0..n / 8 {
            let job = tokio::task::spawn_blocking(move || compute(i, STEPS_PER_MICROSECOND));
            sum += job.await.unwrap();
        }
        sum
    })
    .await
}

async fn start_echo_server() -> std::net::SocketAddr {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    tokio::spawn(async move {
        while let Ok((mut stream, _)) = listener.accept().await {
            stream.set_nodelay(true).unwrap();
            tokio::spawn(async move {
                let mut buffer = vec![0; 16384];
                while let Ok(got @ 1..) = stream.read(&mut buffer).await {
                    if stream.write_all(&buffer[..got]).await.is_err() {
                        break;
                    }
                }
            });
        }
    });
    address
}

/// Each client makes `connections` connections in turn, and `trips` round trips on each.
async fn echo(clients: u64, connections: u64, trips: u64, pause_ms: u64) -> u64 {
    let address = start_echo_server().await;
    each(clients, |_| async move {
        let mut message = vec![b'x'; 64];
        for _ in 0..connections {
            let mut stream = tokio::net::TcpStream::connect(address).await.unwrap();
            stream.set_nodelay(true).unwrap();
            for _ in 0..trips {
                stream.write_all(&message).await.unwrap();
                stream.read_exact(&mut message).await.unwrap();
                if pause_ms > 0 {
                    tokio::time::sleep(Duration::from_millis(pause_ms)).await;
                }
            }
        }
        connections * trips
    })
    .await
}

/// The rate is that of bench/workloads/fixed_rate.hpp.
async fn latency(n: u64) -> Measurement {
    const CONNECTIONS: u64 = 64;
    const GAP_US: u64 = 25;
    let address = start_echo_server().await;
    let start = Instant::now() + Duration::from_millis(50);
    let client = |first| async move {
        let (mut message, mut delays) = (vec![b'x'; 64], vec![]);
        let mut stream = tokio::net::TcpStream::connect(address).await.unwrap();
        stream.set_nodelay(true).unwrap();
        for request in (first..n).step_by(CONNECTIONS as usize) {
            let due = start + Duration::from_micros(request * GAP_US);
            // A sleep would round even a time that has just passed up to the next millisecond.
            if Instant::now() < due {
                tokio::time::sleep_until(due.into()).await;
            }
            stream.write_all(&message).await.unwrap();
            stream.read_exact(&mut message).await.unwrap();
            delays.push(due.elapsed().as_secs_f64());
        }
        delays
    };
    let clients: Vec<_> = (0..CONNECTIONS).map(|first| tokio::spawn(client(first))).collect();
    let mut delays = vec![];
    for client in clients {
        delays.extend(client.await.unwrap());
    }
    percentile_of(delays, 0.99)
}

pub fn find(name: &str, n: u64) -> Option<Workload> {
    Some(match name {
        "fib" => timed(fib_leaves(n)),
        "pipeline" => timed(pipeline(n, STEPS_PER_MICROSECOND / 2)),
        "pipeline-5us" => timed(pipeline(n, 5 * STEPS_PER_MICROSECOND)),
        "pipeline-50us" => timed(pipeline(n, 50 * STEPS_PER_MICROSECOND)),
        "fanout" => timed(fanout(n, 5 * STEPS_PER_MICROSECOND)),
        "wake" => Box::pin(wake(n)),
        "noisy" => Box::pin(noisy(n)),
        "rwlock" => timed(rwlock(n)),
        "actor" => timed(actor(n)),
        "timeout" => timed(timeout(n)),
        "sleepers" => cpu_timed(sleepers(n)),
        "blocking" => timed(blocking(n)),
        "echo" => timed(echo(100, 1, n / 100, 0)),
        "echo-one" => timed(echo(1, 1, n, 0)),
        "connect" => timed(echo(16, n / 16, 1, 0)),
        "light" => cpu_timed(echo(10, 1, n / 10, 2)),
        "latency" => Box::pin(latency(n)),
        _ => return None,
    })
}
