; weft-lisp examples/lisp/server.lisp, then: curl --http2-prior-knowledge http://127.0.0.1:8080/
(define requests (counter))

(define (range n)
  (let loop ((n n) (items '()))
    (if (= n 0) items (loop (- n 1) (cons n items)))))

(define (handle method path headers body)
  (cond ((= path "/")      (str "request " (add! requests 1) " " (range 20) "\n"))
        ((= path "/echo")  body)
        ((= path "/stats") (str (cons (count requests) (heap-stats)) "\n"))
        ((= path "/slow")  (finally (lambda () (sleep 60000) "at last\n")
                                    (lambda () (print "/slow has ended"))))
        ((= path "/oops")  (define requests 0))
        (else              (list 404 "Try /, /echo, /stats, /slow or /oops\n"))))

(define listener (listen "127.0.0.1:8080"))
(print "listening on" (address listener))
(serve listener handle)
(print "served" (count requests))
