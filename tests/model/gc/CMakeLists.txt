weft_return_unless_built(weft::gc)

set(source ${PROJECT_SOURCE_DIR}/components/gc/src)

weft_model_check(marking SOURCES marking_model.cpp INCLUDE ${source}/mark)
weft_planted_bug(marking unordered-pop FOLDER ${source}/mark HEADER mark_deque.hpp
  REPLACE "bottom_.store(last, std::memory_order_seq_cst)"
  WITH "bottom_.store(last, std::memory_order_relaxed)")
weft_planted_bug(marking join-after-the-end FOLDER ${source}/mark HEADER termination.hpp
  REPLACE "if (sees_work()) return join();" WITH "if (sees_work()) return active_.fetch_add(1), true;")

weft_model_check(handshake SOURCES handshake_model.cpp INCLUDE ${source}/threads)
weft_planted_bug(handshake relaxed-leave FOLDER ${source}/threads HEADER handshake.hpp
  REPLACE "fetch_sub(one_running, std::memory_order_acq_rel)"
  WITH "fetch_sub(one_running, std::memory_order_relaxed)")
weft_planted_bug(handshake one-bit-numbers FOLDER ${source}/threads HEADER handshake.hpp
  REPLACE "(word / one_pause)" WITH "(word / one_pause % 2)")
