weft_return_unless_built(weft::scheduler)

set(source ${PROJECT_SOURCE_DIR}/components/scheduler/src)

weft_model_check(run-queue SOURCES run_queue_model.cpp INCLUDE ${source})
weft_planted_bug(run-queue thief-fences-alone FOLDER ${source} HEADER queue/owner_lock.hpp
  REPLACE "fence_all_threads();" WITH "fence(std::memory_order_seq_cst);")

weft_model_check(idle-set SOURCES idle_set_model.cpp INCLUDE ${source})
weft_planted_bug(idle-set no-sender-fence FOLDER ${source} HEADER worker/idle_set.hpp
  REPLACE "fence(std::memory_order_seq_cst);  // against the sleeper's" WITH "// no fence")

weft_model_check(join-state SOURCES join_state_model.cpp INCLUDE ${source})
