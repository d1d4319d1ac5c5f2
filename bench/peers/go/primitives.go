// The workloads that each measure one primitive.

package main

import (
	"bytes"
	"fmt"
	"net"
	"runtime"
	"sync"
	"time"
)

func each(n int, body func(i int)) {
	var wg sync.WaitGroup
	wg.Add(n)
	for i := 0; i < n; i++ {
		go func(i int) { defer wg.Done(); body(i) }(i)
	}
	wg.Wait()
}

func spawn(n int) (sum int) {
	var out [1000]int
	for b := 0; b < n/len(out); b++ {
		each(len(out), func(i int) { out[i] = i })
		for _, v := range out {
			sum += v
		}
	}
	return
}

func skynet(base, size int) (sum int) {
	if size == 1 {
		return base
	}
	var out [10]int
	each(10, func(i int) { out[i] = skynet(base+i*size/10, size/10) })
	for _, v := range out {
		sum += v
	}
	return
}

func yield(n int) int {
	each(100, func(int) {
		for i := 0; i < n/100; i++ {
			runtime.Gosched()
		}
	})
	return n
}

func pingpong(n int) (v int) {
	ping, pong := make(chan int), make(chan int)
	go func() {
		for x := range ping {
			pong <- x + 1
		}
	}()
	for i := 0; i < n; i++ {
		ping <- v
		v = <-pong
	}
	close(ping)
	return
}

func produce(ch chan<- int, n int) {
	for i := 0; i < n; i++ {
		ch <- i
	}
}

func mpmc(n int) int {
	ch := make(chan int, 1024)
	go func() { each(4, func(int) { produce(ch, n/4) }); close(ch) }()
	var out [4]int
	each(4, func(i int) {
		sum := 0
		for v := range ch {
			sum += v
		}
		out[i] = sum
	})
	return out[0] + out[1] + out[2] + out[3]
}

func select4(n int) (sum int) {
	var ch [4]chan int
	for i := range ch {
		ch[i] = make(chan int, 64)
		go produce(ch[i], n/4)
	}
	for i := 0; i < n; i++ {
		select {
		case v := <-ch[0]:
			sum += v
		case v := <-ch[1]:
			sum += v
		case v := <-ch[2]:
			sum += v
		case v := <-ch[3]:
			sum += v
		}
	}
	return
}

func mutex(n int) (count int) {
	var mu sync.Mutex
	each(100, func(int) {
		for i := 0; i < n/100; i++ {
			mu.Lock()
			count++
			mu.Unlock()
		}
	})
	return
}

func timers(n int) (stopped int) {
	all := make([]*time.Timer, 100000)
	for round := 0; round < n/len(all); round++ {
		for i, t := range all {
			delay := time.Duration(60000+i*7919%60000) * time.Millisecond
			if t == nil {
				all[i] = time.AfterFunc(delay, func() {})
			} else {
				t.Reset(delay)
			}
		}
		for _, t := range all {
			if t.Stop() {
				stopped++
			}
		}
	}
	return
}

func parked(n int) int {
	var started, done sync.WaitGroup
	started.Add(n)
	done.Add(n)
	gate := make(chan struct{})
	for i := 0; i < n; i++ {
		go func() { started.Done(); <-gate; done.Done() }()
	}
	started.Wait()
	close(gate)
	done.Wait()
	return n
}

type node struct{ left, right *node }

func tree(depth int) *node {
	if depth == 0 {
		return &node{}
	}
	return &node{tree(depth - 1), tree(depth - 1)}
}

func (t *node) count() int {
	if t.left == nil {
		return 1
	}
	return 1 + t.left.count() + t.right.count()
}

func trees(n int) int {
	kept := tree(20)
	var out [2]int
	each(2, func(i int) {
		for k := 0; k < n/2; k++ {
			out[i] += tree(12).count()
		}
	})
	return out[0] + out[1] + kept.count()
}

func serve(port int) int {
	reply := []byte("HTTP/1.1 200 OK\r\nContent-Length: 13\r\n\r\nHello, World!")
	listener, err := net.Listen("tcp", fmt.Sprintf("127.0.0.1:%d", port))
	for err == nil {
		var conn net.Conn
		if conn, err = listener.Accept(); err != nil {
			break
		}
		go func() {
			defer conn.Close()
			buf := make([]byte, 4096)
			for used := 0; used < len(buf); {
				got, err := conn.Read(buf[used:])
				if err != nil {
					return
				}
				if used += got; bytes.HasSuffix(buf[:used], []byte("\r\n\r\n")) {
					used = 0
					conn.Write(reply)
				}
			}
		}()
	}
	panic(err)
}
