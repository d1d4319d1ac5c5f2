#include "program.hpp"

namespace lisp::testing {
namespace {

struct Case {
  std::string source;
  const char* expected;
};

void check(std::initializer_list<Case> cases, const gc::HeapOptions& options = stressed) {
  Program program(options);
  for (const auto& [source, expected] : cases) {
    EXPECT_EQ(program.run(source), expected) << source.substr(0, 300);
  }
}

TEST(Language, Evaluates) {
  check({
      {"", "()"},
      {"(list (+) (- 5) (- 9 2 3) (* 2 3 4) (/ 7 2) (remainder 7 2))", "(0 -5 4 24 3 1)"},
      {"(list (/ 7 -1) (remainder -7 2) (remainder -9223372036854775808 -1))", "(-7 -1 0)"},
      {R"((str "a\"\\" 'b '(1 (#t)) car))", R"(a"\b(1 (#t))#<car>)"},
      {R"((list (= '(1 ("a")) (list 1 (list (str "a")))) (= '(1) '(1 2)) (< 1 2)))", "(#t #f #t)"},
      {"(list (and) (and 1 #f (car 0)) (or '() 2 (car 0)) (if #f 1) (not 0))", "(#t #f 2 () #f)"},
      {"(cond ((> 1 2) 'no) (else 1 (begin 2 'yes)))", "yes"},
      {"(define (adder n) (lambda (m) (+ n m))) (let ((f (adder 1)) (n 9)) (f n))", "10"},
      {R"((define (map f l) (if l (cons (f (car l)) (map f (cdr l))) '()))
          (map (lambda (n) (str n "!")) '(1 2 3)))",
       "(1! 2! 3!)"},
      {R"((try (lambda () (error "no" 1)) (lambda (why) (list why))))", "(t.lisp:1: no 1)"},
      {"(finally (lambda () (list 1 2)) (lambda () (list 3 4)))", "(1 2)"},
  });
}

TEST(Language, WeakTablesDropEntriesThatOnlyTheyReach) {
  check({
      {R"((define table (weak-table))
          (define key (list 1))
          (weak-set! table key (str "kept"))
          (let ((other (list 1))) (weak-set! table other (list other)))
          (collect)
          (list (weak-count table) (weak-ref table key) (weak-ref table (list 1) 'none)))",
       "(1 kept none)"},
      {"(list (weak-remove! table key) (weak-remove! table key) (weak-ref table key))",
       "(#t #f #f)"},
      {"(weak-set! table 5 1)", "t.lisp:1: expected a key that lives on the heap, not 5"},
  });
}

TEST(Language, RunsAmongYoungAndIncrementalCollections) {
  Program program(
      {.min_growth = 16 << 10, .verify = true, .nursery = 1024, .step = weft::Duration()});
  EXPECT_EQ(program.run(R"((define (count-up n)
                             (let loop ((i n) (items '()))
                               (if (= i 0) items (loop (- i 1) (cons (str i) items)))))
                           (list (length (count-up 700)) (car (count-up 700))))"),
            "(700 1)");
  EXPECT_GT(program.interpreter.heap.stats().young.count, 0U);
}

TEST(Language, ErrorsNameTheLine) {
  check({
      {"1\n(list 1\n  nothing)", "t.lisp:3: nothing is not defined"},
      {"(define (f x)\n (car x))\n(f 5)", "t.lisp:2: expected a list, not 5"},
      {"(+ 1\n (f '(\"a\")))", "t.lisp:1: expected an integer, not a string"},
      {"\n(f)", "t.lisp:2: f takes 1 operand(s), not 0"},
      {"(1 2)", "t.lisp:1: expected a function, not 1"},
      {"(let (x) x)", "t.lisp:1: expected a list, not x"},
      {"(define () 1)", "t.lisp:1: expected a name, not ()"},
      {"(if)", "t.lisp:1: if takes at least 2 operand(s), not 0"},
      {"(/ 1 0)", "t.lisp:1: division by zero"},
      {"(/ -9223372036854775808 -1)", "t.lisp:1: integer overflow"},
      {"(* 4611686018427387904 2)", "t.lisp:1: integer overflow"},
      {"\n1.5", "t.lisp:2: 1.5 is not a 64-bit integer"},
      {"; (\n(list\n (1)", "t.lisp:2: this ( is never closed"},
      {"\n\n)", "t.lisp:3: this ) closes nothing"},
      {"\n\"a\nb", "t.lisp:2: this string never ends"},
      {"(')", "t.lisp:1: nothing follows this '"},
      {"(channel -1)", "t.lisp:1: expected a capacity of 0 or more, not -1"},
      {"(define n (counter)) (add! n 9223372036854775807) (add! n 1)",
       "t.lisp:1: integer overflow"},
      {"(count n)", "9223372036854775807"},
      {"(define (and a b) 7)", "t.lisp:1: and is a special form, and cannot be bound"},
      {"(let if () 1)", "t.lisp:1: if is a special form, and cannot be bound"},
      {"(channel 0 \"" + std::string(257, 'x') + "\")",
       "t.lisp:1: a name may have at most 256 bytes"},
      {"(complete (spawn (lambda () 1)) 2)", "t.lisp:1: a task can only settle itself"},
      {"(serve (listen \"127.0.0.1:0\") (lambda (path) path))",
       "t.lisp:1: a handler takes 4 operands: method, path, headers and body"},
      {std::string("a\0b", 3), "t.lisp:1: a\uFFFDb is not defined"},
      {std::string("(error \"a\0b\")", 13), "t.lisp:1: a\uFFFDb"},
  });
}

TEST(Language, AByteOrderMarkAndCrlfChangeNothing) {
  check({
      {"\xEF\xBB\xBF(define x 1) ; note\r\n(list x\r\n\"a\r\nb\")\r\n", "(1 a\nb)"},
      {"\xEF\xBB\xBF"
       "1\r\n\"\r\n\"\r\ny\r\n",
       "t.lisp:4: y is not defined"},
  });
}

TEST(Language, Utf16IsRefusedByName) {
  check({{"\xFF\xFE(", "t.lisp:1: this file is UTF-16; save it as UTF-8"}});
}

TEST(Language, RunawayRecursionAndNestingAreErrors) {
  const char* too_deep = "t.lisp:1: recursion or nesting is too deep for WEFT_STACK_SIZE";
  const std::string nest = "(let loop ((n 15000) (l '())) (if (= n 0) l (loop (- n 1) (list l))))";
  check({{"(define (f) (+ 1 (f))) (f)", too_deep},
         {"(join (spawn f))", too_deep},
         {"(join (spawn-blocking f))", too_deep},
         {"(define (g) (timeout 100000 g)) (g)", too_deep},
         {std::string(100'000, '('), too_deep},
         {std::string(100'000, '\''), too_deep},
         {"(str " + nest + ")", too_deep}},
        {});
}

TEST(Language, TailCallsRunInBoundedStackAndHeap) {
  Program program({.limit = std::size_t{2} << 20});
  EXPECT_EQ(program.run(R"(
    (define (even? n) (cond ((= n 0) #t) (else (odd? (- n 1)))))
    (define (odd? n) (and (> n 0) (let ((m (- n 1))) (even? m))))
    (even? 30001))"),
            "#f");
  EXPECT_GT(program.interpreter.heap.stats().collections, 0U);
  EXPECT_EQ(program.run(R"((let loop ((s "x")) (loop (str s s))))"), "t.lisp:1: out of memory");
  EXPECT_EQ(program.run("(even? 2)"), "#t");
}

constexpr const char* helpers = R"(
  (define (doubled text n) (if (= n 0) text (doubled (str text text) (- n 1))))
  (define (gather n make) (let loop ((n n) (l '())) (if (= n 0) l (loop (- n 1) (cons (make) l))))))";

TEST(Language, TheErrorsOfFuturesCountTowardsTheHeapLimit) {
  check({{helpers, "()"},
         {R"((define why (doubled "x" 16))
             (define (failed) (let ((u (future))) (fail u why) u))
             (length (gather 48 (lambda () (failed) 0))))",
          "48"},
         {"(try (lambda () (length (gather 48 failed))) (lambda (why) 'refused))", "refused"}},
        {.limit = std::size_t{2} << 20});
}

TEST(Language, ComparingLongListsCanTimeOut) {
  check({{helpers, "()"},
         {R"((define (copies text) (gather 5000 (lambda () text)))
             (define one (copies (doubled "x" 20)))
             (define other (copies (doubled "x" 20)))
             (timeout 1 (lambda () (= one other)) 'late))",
          "late"}},
        {});
}

TEST(Tasks, JoinCancelAndTimeOut) {
  check({
      {"(define t (spawn (lambda () (sleep 1) (list 1 2)))) (list (join t) (join t))",
       "((1 2) (1 2))"},
      {"(join (spawn (lambda ()\n (car 1))))", "t.lisp:2: expected a list, not 1"},
      {"(define (spin) (spin)) (define t (spawn spin)) (cancel t) (join t)",
       "t.lisp:1: the task or future was cancelled"},
      {"(list (timeout 1 spin) (timeout 1 (lambda () (sleep 1000000)) 'late))", "(#f late)"},
      {"(timeout 1000000 (lambda () (str 'in 'time)))", "intime"},
      {"(timeout 1 (lambda () (timeout 1000000 spin 'inner)) 'outer)", "outer"},
      {"(timeout 1 (lambda () (try spin (lambda (why) 'caught))) 'uncaught)", "uncaught"},
      {"(list (on-worker?) (join (spawn-blocking (lambda () (list (on-worker?))))))", "(#t (#f))"},
  });
}

TEST(Tasks, ShareChannelsAndCounters) {
  check({
      {R"((define items (channel 2))
          (define total (counter))
          (define (produce) (let loop ((n 20)) (if (> n 0) (begin (send items (list n)) (loop (- n 1))))))
          (define (consume) (let ((item (recv items))) (if item (begin (add! total (car item)) (consume)))))
          (let ((a (spawn produce)) (b (spawn produce)) (c (spawn consume)) (d (spawn consume)))
            (join a) (join b) (close items) (join c) (join d))
          (list (count total) (send items 1) (recv items)))",
       "(420 #f #f)"},
      {R"((define c (channel 1))
          (let ((timed (select c 1)) (sent (select c (list c (str "x")))) (got (select 1000000 c)))
            (list timed sent got (select c (spawn (lambda () (list 7)))))))",
       "((1 ()) (1 #t) (1 x) (1 (7)))"},
  });
}

TEST(Tasks, FuturesCallBack) {
  check({
      {R"((define log (channel 9))
          (define (watched)
            (on-cancel (on-failure (on-complete (future) (lambda (value) (send log value)))
                                   (lambda (why) (send log why)))
                       (lambda () (send log 'cancelled))))
          (complete (watched) (list 1)) (fail (watched) "no") (cancel (watched))
          (list (recv log) (recv log) (recv log)))",
       "((1) t.lisp:6: no cancelled)"},
      {R"((cancel (on-cancel (spawn (lambda () (sleep 1000000))) (lambda () (send log 'ended))))
          (recv log))",
       "ended"},
  });
}

TEST(Tasks, AnErrorThatNobodyJoinsIsReportedAsText) {
  ::testing::internal::CaptureStderr();
  check({{R"((spawn (lambda () (error "a\nb"))))", "#<future>"}});
  EXPECT_EQ(::testing::internal::GetCapturedStderr(),
            "t.lisp:1: a\\x0ab (in a task that was never joined)\n");
}

}  // namespace
}  // namespace lisp::testing
