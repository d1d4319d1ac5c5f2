set(core ${PROJECT_SOURCE_DIR}/components/core)
set(thread_parker FOLDER ${core}/include HEADER weft/core/detail/parker.hpp)

weft_model_check(thread-parker SOURCES thread_parker_model.cpp)
weft_planted_bug(thread-parker weak-order ${thread_parker}
  REPLACE "std::memory_order_release" WITH "std::memory_order_relaxed")
weft_planted_bug(thread-parker trusts-a-spurious-return ${thread_parker}
  REPLACE "state_.load(std::memory_order_relaxed) == asleep" WITH "false")
weft_planted_bug(thread-parker timeout-drops-an-unpark ${thread_parker}
  REPLACE "return state_.exchange(empty, std::memory_order_acquire) == notified;"
  WITH "const bool got = state_.load() == notified; state_.store(empty); return got;")
weft_planted_bug(thread-parker touched-after-unpark ${thread_parker}
  REPLACE "== asleep) wake(&state_);" WITH "== asleep && state_.load() != empty) wake(&state_);")

weft_return_unless_built(weft::scheduler weft::channels)

set(scheduler ${PROJECT_SOURCE_DIR}/components/scheduler)
set(channels ${PROJECT_SOURCE_DIR}/components/channels)
set(parker_folder ${scheduler}/src/task)
set(parker FOLDER ${parker_folder} HEADER parker.cpp)

# The tasks are those of the channels' model, which defines only what scenarios reach.
add_compile_options(-DWEFT_MODEL_CHECK -ffunction-sections -fdata-sections)
add_link_options(-Wl,$<IF:$<PLATFORM_ID:Darwin>,-dead_strip,--gc-sections>)

weft_model_check(parker SOURCES parker_model.cpp
  INCLUDE ${channels}/include ${channels}/src ${core}/src ${scheduler}/include ${parker_folder})
weft_planted_bug(parker enlists-past-a-permit ${parker}
  REPLACE "if (parker_->permit_.load(std::memory_order_relaxed)) return false;" WITH "")
weft_planted_bug(parker permit-taken-twice ${parker}
  REPLACE "return had_permit;" WITH "return true;")
weft_planted_bug(parker wakes-under-the-lock ${parker}
  REPLACE "woken.add(*waiter);" WITH "waiter->ticket.wake();")
