weft_return_unless_built(weft::channels)

set(channels ${PROJECT_SOURCE_DIR}/components/channels)

# The model includes the shipped sources, and defines only what its scenarios reach.
add_compile_definitions(WEFT_MODEL_CHECK)
add_compile_options(-ffunction-sections -fdata-sections)
add_link_options(-Wl,$<IF:$<PLATFORM_ID:Darwin>,-dead_strip,--gc-sections>)

weft_model_check(channels SOURCES channels_model.cpp
  INCLUDE ${channels}/include ${channels}/src ${PROJECT_SOURCE_DIR}/components/core/src)
weft_planted_bug(channels woken-waiter-wakes-nobody FOLDER ${channels}/src HEADER mutex.cpp
  REPLACE "waiter->woken_ = true;" WITH "")
weft_planted_bug(channels mutex-ignores-its-owner FOLDER ${channels}/src HEADER mutex.cpp
  REPLACE "bias_.end(detail::this_thread().bias_token);" WITH "")
weft_planted_bug(channels contender-fences-alone FOLDER ${channels}/include
  HEADER weft/channels/detail/bias.hpp
  REPLACE "fence_all_threads();" WITH "fence(std::memory_order_seq_cst);")

weft_model_check(rw-lock SOURCES rw_lock_model.cpp
  INCLUDE ${channels}/include ${channels}/src ${PROJECT_SOURCE_DIR}/components/core/src)
weft_planted_bug(rw-lock writer-misses-a-reopened-shard FOLDER ${channels}/src HEADER rw_lock.cpp
  REPLACE "if (writes) lock.gather_readers();" WITH "")
weft_planted_bug(rw-lock shard-opens-past-a-writer FOLDER ${channels}/src HEADER rw_lock.cpp
  REPLACE "if (!has_waiters) shards->open();" WITH "shards->open();")
