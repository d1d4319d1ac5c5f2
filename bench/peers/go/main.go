// The workloads of docs/performance.md on goroutines.
package main

import (
	"fmt"
	"os"
	"runtime"
	"strconv"
	"syscall"
	"time"
)

type measurement struct {
	seconds float64
	check   int
}

type workload func(n int) measurement

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func timed(body func(n int) int) workload {
	return func(n int) measurement {
		start := time.Now()
		check := body(n)
		return measurement{time.Since(start).Seconds(), check}
	}
}

func cpuSeconds() float64 {
	var usage syscall.Rusage
	syscall.Getrusage(syscall.RUSAGE_SELF, &usage)
	return float64(usage.Utime.Nano()+usage.Stime.Nano()) / 1e9
}

func cpuTimed(body func(n int) int) workload {
	return func(n int) measurement {
		start := cpuSeconds()
		check := body(n)
		return measurement{cpuSeconds() - start, check}
	}
}

var workloads = map[string]workload{
	"spawn":    timed(spawn),
	"skynet":   timed(func(n int) int { return skynet(0, n) }),
	"yield":    timed(yield),
	"pingpong": timed(pingpong),
	"mpmc":     timed(mpmc),
	"select":   timed(select4),
	"mutex":    timed(mutex),
	"timers":   timed(timers),
	"parked":   timed(parked),
	"trees":    timed(trees),
	"serve":    timed(serve),

	"fib":      timed(fibTrees),
	"pipeline": timed(func(n int) int { return pipeline(n, stepsPerMicrosecond/2) }),
	"pool":     timed(func(n int) int { return pool(n, stepsPerMicrosecond) }),
	"fanout":   timed(func(n int) int { return fanout(n, 5*stepsPerMicrosecond) }),
	"wake":     wake,
	"noisy":    noisy,
	"rwlock":   timed(rwlock),
	"actor":    timed(actor),
	"sleepers": cpuTimed(sleepers),
	"echo":     timed(func(n int) int { return echo(100, 1, n/100, 0) }),
	"echo-one": timed(func(n int) int { return echo(1, 1, n, 0) }),
	"connect":  timed(func(n int) int { return echo(16, n/16, 1, 0) }),
	"light":    cpuTimed(func(n int) int { return echo(10, 1, n/10, 2*time.Millisecond) }),
	"timeout":  timed(timeout),
	"latency":  latency,

	"pipeline-5us":  timed(func(n int) int { return pipeline(n, 5*stepsPerMicrosecond) }),
	"pipeline-50us": timed(func(n int) int { return pipeline(n, 50*stepsPerMicrosecond) }),
	"pool-5us":      timed(func(n int) int { return pool(n, 5*stepsPerMicrosecond) }),
	"pool-50us":     timed(func(n int) int { return pool(n, 50*stepsPerMicrosecond) }),
}

func main() {
	run := workloads[os.Args[1]]
	if run == nil {
		os.Exit(3)
	}
	runtime.GOMAXPROCS(must(strconv.Atoi(os.Args[3])))
	result := run(must(strconv.Atoi(os.Args[2])))
	fmt.Printf("{\"seconds\": %.6f, \"check\": %d}\n", result.seconds, result.check)
}
