weft_return_unless_built(weft::scheduler)

set(source ${PROJECT_SOURCE_DIR}/components/scheduler/src)

set(run_queue FOLDER ${source} HEADER queue/run_queue.hpp)
weft_model_check(run-queue SOURCES run_queue_model.cpp INCLUDE ${source})
weft_planted_bug(run-queue thief-fences-alone FOLDER ${source} HEADER queue/owner_lock.hpp
  REPLACE "fence_all_threads();" WITH "fence(std::memory_order_seq_cst);")
weft_planted_bug(run-queue resizes-unlocked ${run_queue}
  REPLACE "lock_.as_owner([&] {\n      slots_.swap(slots);"
  WITH "[](auto body) { body(); }([&] { slots_.swap(slots);")
weft_planted_bug(run-queue shrinks-over-items ${run_queue} REPLACE " && empty()" WITH "")
weft_planted_bug(run-queue swaps-unlocked ${run_queue}
  REPLACE "lock_.apart_from_contenders([&] {\n      head_.store(" WITH "[](auto body) { body(); }([&] { head_.store(")
weft_planted_bug(run-queue predicate-unlocked ${run_queue}
  REPLACE "pop_newest_if(auto wanted) noexcept {"
  WITH "pop_newest_if(auto wanted) noexcept { if (empty() || !wanted(*at(tail() - 1))) return {};")

set(include ${PROJECT_SOURCE_DIR}/components/scheduler/include)
set(fork_list FOLDER ${include} HEADER weft/scheduler/detail/fork_list.hpp)
weft_model_check(fork-list SOURCES fork_list_model.cpp INCLUDE ${include})
weft_planted_bug(fork-list thief-fences-alone ${fork_list}
  REPLACE "fence_all_threads();" WITH "fence(std::memory_order_seq_cst);")
weft_planted_bug(fork-list stays-bare ${fork_list}
  REPLACE "return !is_open() && reopen();" WITH "return false;")

set(idle_set FOLDER ${source} HEADER worker/idle_set.hpp)
weft_model_check(sleep SOURCES sleep_model.cpp INCLUDE ${source})
weft_planted_bug(sleep no-sender-fence ${idle_set}
  REPLACE "fence(std::memory_order_seq_cst);  // against the sleeper's" WITH "// no fence")
weft_planted_bug(sleep ignores-a-notification ${idle_set} REPLACE "!was_notified && " WITH "")
weft_planted_bug(sleep searcher-counted-twice ${idle_set}
  REPLACE "if (is_recruited && is_searching) end_search();" WITH "")
weft_planted_bug(sleep monitor-counts-once ${idle_set}
  REPLACE "if (sleepers() == count_) block();" WITH "block();")

set(admission FOLDER ${source} HEADER admission.hpp)
weft_model_check(admission SOURCES admission_model.cpp INCLUDE ${source})
weft_planted_bug(admission looks-before-it-counts ${admission}
  REPLACE "outside_.spawned.add_shared();"
  WITH "const bool is_open = ending_.load() == 0; outside_.spawned.add_shared(); if (is_open) return true;")
weft_planted_bug(admission reads-the-starts-first ${admission}
  REPLACE "const std::uint64_t finished ="
  WITH "const auto spawned = total(&Counters::spawned); return spawned == total(&Counters::finished); const auto finished =")

weft_model_check(join-state SOURCES join_state_model.cpp INCLUDE ${source})
weft_planted_bug(join-state leaves-while-copied FOLDER ${source} HEADER task/join_state.hpp
  REPLACE "while (word_.load(std::memory_order_acquire) == copying) cpu_relax();" WITH "")

weft_return_unless_built(weft::channels)

# The tasks are those of the channels' model, which defines only what scenarios reach.
add_compile_options(-DWEFT_MODEL_CHECK -ffunction-sections -fdata-sections)
add_link_options(-Wl,$<IF:$<PLATFORM_ID:Darwin>,-dead_strip,--gc-sections>)

set(components ${PROJECT_SOURCE_DIR}/components)
set(drain_signal FOLDER ${source} HEADER drain_signal.hpp)
weft_model_check(drain-signal SOURCES drain_signal_model.cpp
  INCLUDE ${source} ${components}/channels/include ${components}/channels/src ${components}/core/src)
weft_planted_bug(drain-signal only-reads-the-count ${drain_signal}
  REPLACE "waiting_.fetch_add(0)" WITH "waiting_.load(std::memory_order_relaxed)")
weft_planted_bug(drain-signal trusts-a-stale-answer ${drain_signal}
  REPLACE "wake_all(Outcome::retry);  //" WITH "wake_all(Outcome::ready);  //")
