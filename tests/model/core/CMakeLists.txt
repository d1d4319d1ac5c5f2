set(core ${PROJECT_SOURCE_DIR}/components/core/include)
set(wait_state FOLDER ${core} HEADER weft/core/detail/wait_state.hpp)

weft_model_check(wait-state SOURCES wait_state_model.cpp)
weft_planted_bug(wait-state ignored-failure ${wait_state}
  REPLACE "if (change(word, word & ~(resume ? delivering | parked : delivering))) return resume"
  WITH "return change(word, word & ~(resume ? delivering | parked : delivering)) && resume")
weft_planted_bug(wait-state weak-order ${wait_state}
  REPLACE "std::memory_order_acq_rel" WITH "std::memory_order_acquire")
