//! The workloads that each measure one primitive. tokio has no rendezvous or MPMC channel:
//! `pingpong` uses capacity 1 and `mpmc` is left out.
use crate::{each, timed, Workload};
use std::{future::Future, pin::Pin, sync::Arc, task::Poll, time::Duration};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::sync::{mpsc, Mutex, Semaphore};

async fn spawn(n: u64) -> u64 {
    let mut sum = 0;
    for _ in 0..n / 1000 {
        sum += each(1000, |i| async move { i }).await;
    }
    sum
}

fn skynet(base: u64, size: u64) -> Pin<Box<dyn Future<Output = u64> + Send>> {
    Box::pin(async move {
        if size == 1 {
            return base;
        }
        each(10, move |i| skynet(base + i * size / 10, size / 10)).await
    })
}

async fn yields(n: u64) -> u64 {
    each(100, |_| async move {
        for _ in 0..n / 100 {
            tokio::task::yield_now().await;
        }
        n / 100
    })
    .await
}

async fn pingpong(n: u64) -> u64 {
    let (ping, mut pinged) = mpsc::channel::<u64>(1);
    let (pong, mut ponged) = mpsc::channel(1);
    tokio::spawn(async move {
        while let Some(x) = pinged.recv().await {
            pong.send(x + 1).await.unwrap();
        }
    });
    let mut v = 0;
    for _ in 0..n {
        ping.send(v).await.unwrap();
        v = ponged.recv().await.unwrap();
    }
    v
}

async fn select(n: u64) -> u64 {
    let [mut a, mut b, mut c, mut d] = [(); 4].map(|_| {
        let (tx, rx) = mpsc::channel(64);
        tokio::spawn(async move {
            for i in 0..n / 4 {
                tx.send(i).await.unwrap();
            }
        });
        rx
    });
    let mut sum = 0;
    for _ in 0..n {
        sum += tokio::select! {
            Some(v) = a.recv() => v,
            Some(v) = b.recv() => v,
            Some(v) = c.recv() => v,
            Some(v) = d.recv() => v,
        };
    }
    sum
}

async fn mutex(n: u64) -> u64 {
    let count = Arc::new(Mutex::new(0u64));
    each(100, |_| {
        let count = count.clone();
        async move {
            for _ in 0..n / 100 {
                *count.lock().await += 1;
            }
            0
        }
    })
    .await;
    let total = *count.lock().await;
    total
}

async fn timers(n: u64) -> u64 {
    let delay = |i: u64| Duration::from_millis(60000 + i * 7919 % 60000);
    let mut all: Vec<_> = (0..100_000).map(|_| Box::pin(None)).collect();
    let mut stopped = 0;
    for _ in 0..n / 100_000 {
        // A sleep enters the wheel when first polled; unconstrained keeps the task budget out of it.
        tokio::task::unconstrained(std::future::poll_fn(|cx| {
            for (slot, i) in all.iter_mut().zip(0..) {
                slot.set(Some(tokio::time::sleep(delay(i))));
                stopped += slot.as_mut().as_pin_mut().unwrap().poll(cx).is_pending() as u64;
            }
            Poll::Ready(())
        }))
        .await;
        all.iter_mut().for_each(|slot| slot.set(None));
    }
    stopped
}

async fn parked(n: u64) -> u64 {
    let (started, gate) = (Arc::new(Semaphore::new(0)), Arc::new(Semaphore::new(0)));
    let (all_started, opener) = (started.clone(), gate.clone());
    tokio::spawn(async move {
        let _ = all_started.acquire_many(n as u32).await;
        opener.close();
    });
    each(n, |_| {
        let (started, gate) = (started.clone(), gate.clone());
        async move {
            started.add_permits(1);
            let _ = gate.acquire().await;
            1
        }
    })
    .await
}

async fn serve(port: u64) -> u64 {
    let listener = tokio::net::TcpListener::bind(("127.0.0.1", port as u16)).await.unwrap();
    loop {
        let (mut conn, _) = listener.accept().await.unwrap();
        tokio::spawn(async move {
            let _ = conn.set_nodelay(true);
            let (mut buf, mut used) = ([0u8; 4096], 0);
            while let Ok(got @ 1..) = conn.read(&mut buf[used..]).await {
                used += got;
                if buf[..used].ends_with(b"\r\n\r\n") {
                    used = 0;
                    let _ = conn.write_all(b"HTTP/1.1 200 OK\r\nContent-Length: 13\r\n\r\nHello, World!").await;
                }
            }
        });
    }
}

pub fn find(name: &str, n: u64) -> Option<Workload> {
    Some(match name {
        "spawn" => timed(spawn(n)),
        "skynet" => timed(skynet(0, n)),
        "yield" => timed(yields(n)),
        "pingpong" => timed(pingpong(n)),
        "select" => timed(select(n)),
        "mutex" => timed(mutex(n)),
        "timers" => timed(timers(n)),
        "parked" => timed(parked(n)),
        "serve" => timed(serve(n)),
        _ => return None,
    })
}
