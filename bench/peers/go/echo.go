// An echo server and its clients in one process, over loopback.

package main

import (
	"io"
	"net"
	"time"
)

func startEchoServer() *net.TCPAddr {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	go func() {
		for {
			go func(stream net.Conn) {
				defer stream.Close()
				buffer := make([]byte, 16384)
				for {
					got, err := stream.Read(buffer)
					if err != nil {
						return
					}
					stream.Write(buffer[:got])
				}
			}(must(listener.Accept()))
		}
	}()
	return listener.Addr().(*net.TCPAddr)
}

// Each client makes its connections in turn, and that many round trips on each.
func echo(clients, connections, trips int, pause time.Duration) int {
	address := startEchoServer()
	return sumOfTasks(clients, func(int) int {
		message := make([]byte, 64)
		for c := 0; c < connections; c++ {
			stream := must(net.DialTCP("tcp", nil, address))
			for t := 0; t < trips; t++ {
				must(stream.Write(message))
				must(io.ReadFull(stream, message))
				time.Sleep(pause)
			}
			stream.Close()
		}
		return connections * trips
	})
}

// The rate is that of bench/workloads/fixed_rate.hpp.
func latency(n int) measurement {
	const connections, gap = 64, 25 * time.Microsecond
	address := startEchoServer()
	delays := make([]float64, n)
	start := time.Now().Add(50 * time.Millisecond)
	each(connections, func(first int) {
		message := make([]byte, 64)
		stream := must(net.DialTCP("tcp", nil, address))
		defer stream.Close()
		for request := first; request < n; request += connections {
			due := start.Add(time.Duration(request) * gap)
			time.Sleep(time.Until(due))
			must(stream.Write(message))
			must(io.ReadFull(stream, message))
			delays[request] = time.Since(due).Seconds()
		}
	})
	return percentileOf(delays, 0.99)
}
