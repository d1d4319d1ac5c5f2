// The workloads that are shaped like applications. Go has no pool for blocking jobs, so
// "blocking" is left out.

package main

import (
	"runtime"
	"sort"
	"sync"
	"sync/atomic"
	"time"
)

const stepsPerMicrosecond = 500

// The comparison divides the seconds by N, so they are the chosen delay once for each unit.
func percentileOf(delays []float64, fraction float64) measurement {
	sort.Float64s(delays)
	count := float64(len(delays))
	return measurement{delays[int(fraction*(count-1))] * count, len(delays)}
}

// A dependent chain, so that it costs the same in every language. Returns 1.
//
//go:noinline
func compute(seed, steps int) int {
	x := uint64(seed)
	for i := 0; i < steps; i++ {
		x = x*6364136223846793005 + 1442695040888963407
		x ^= x >> 29
	}
	if x == 42 {
		return 2
	}
	return 1
}

func sumOfTasks(count int, body func(int) int) int {
	var sum atomic.Int64
	var group sync.WaitGroup
	group.Add(count)
	for i := 0; i < count; i++ {
		go func(i int) { sum.Add(int64(body(i))); group.Done() }(i)
	}
	group.Wait()
	return int(sum.Load())
}

func fib(n int) int {
	if n < 2 {
		return 1
	}
	var left int
	var group sync.WaitGroup
	group.Add(1)
	go func() { left = fib(n - 1); group.Done() }()
	right := fib(n - 2)
	group.Wait()
	return left + right
}

func fibTrees(n int) (leaves int) {
	for leaves < n {
		leaves += fib(27)
	}
	return
}

func feed(out chan int, n int) {
	for i := 0; i < n; i++ {
		out <- i
	}
	close(out)
}

func drain(in chan int) (sum int) {
	for item := range in {
		sum += item
	}
	return
}

func pipeline(n, steps int) int {
	in := make(chan int, 16)
	go feed(in, n)
	for stage := 0; stage < 4; stage++ {
		out := make(chan int, 16)
		go func(in chan int) {
			for item := range in {
				out <- compute(item, steps)
			}
			close(out)
		}(in)
		in = out
	}
	return drain(in)
}

func pool(n, steps int) int {
	jobs, results := make(chan int, 64), make(chan int, 64)
	go feed(jobs, n)
	go func() {
		sumOfTasks(8, func(int) int {
			for job := range jobs {
				results <- compute(job, steps)
			}
			return 0
		})
		close(results)
	}()
	return drain(results)
}

func fanout(n, steps int) (sum int) {
	for r := 0; r < n; r++ {
		sum += sumOfTasks(4, func(i int) int { return compute(r+i, steps) }) / 4
	}
	return
}

func wake(n int) measurement {
	sent, done := make(chan time.Time, 1), make(chan []float64)
	go func() {
		var delays []float64
		for at := range sent {
			delays = append(delays, time.Since(at).Seconds())
		}
		done <- delays
	}()
	for i := 0; i < n; i++ {
		sent <- time.Now()
		compute(i, 500*stepsPerMicrosecond)
	}
	close(sent)
	return percentileOf(<-done, 0.5)
}

func noisy(n int) measurement {
	for i := 0; i < 4; i++ {
		go func() {
			for {
				compute(1, 20000*stepsPerMicrosecond)
				runtime.Gosched()
			}
		}()
	}
	var late []float64
	for i := 0; i < n; i++ {
		start := time.Now()
		time.Sleep(time.Millisecond)
		late = append(late, time.Since(start).Seconds()-1e-3)
	}
	return percentileOf(late, 0.9)
}

func rwlock(n int) int {
	var lock sync.RWMutex
	var shared int
	return sumOfTasks(16, func(int) (sum int) {
		for i := 0; i < n/16; i++ {
			if i%1000 == 0 {
				lock.Lock()
				shared++
				sum += compute(shared, 50)
				lock.Unlock()
			} else {
				lock.RLock()
				sum += compute(shared, 50)
				lock.RUnlock()
			}
		}
		return
	})
}

// Each task reuses one timer. It needs no Stop: since Go 1.23, Reset leaves no stale expiry.
func receiveWithin5s(in chan int, limit *time.Timer) int {
	limit.Reset(5 * time.Second)
	select {
	case item := <-in:
		return item
	case <-limit.C:
		return 0
	}
}

func timeout(n int) int {
	var inboxes [100]chan int
	for i := range inboxes {
		inboxes[i] = make(chan int, 1)
	}
	return sumOfTasks(len(inboxes), func(task int) (sum int) {
		in, out, asks := inboxes[task], inboxes[task^1], task%2 == 0
		limit := time.NewTimer(time.Hour)
		for i := 0; i < n/len(inboxes); i++ {
			if asks {
				out <- 1
			}
			sum += receiveWithin5s(in, limit)
			if !asks {
				out <- 1
			}
		}
		return
	})
}

func actor(n int) int {
	requests := make(chan chan int, 64)
	go func() {
		for reply := range requests {
			reply <- 1
		}
	}()
	return sumOfTasks(100, func(int) (sum int) {
		limit := time.NewTimer(time.Hour)
		for i := 0; i < n/100; i++ {
			reply := make(chan int, 1)
			requests <- reply
			sum += receiveWithin5s(reply, limit)
		}
		return
	})
}

func sleepers(n int) int {
	return sumOfTasks(2000, func(task int) int {
		for i := 0; i < n/2000; i++ {
			time.Sleep(time.Duration(5+(task+i)%11) * time.Millisecond)
		}
		return n / 2000
	})
}
