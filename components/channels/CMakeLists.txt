weft_component(channels VERSION 0.2.0 NEEDS_CORE 0.2.0
  SOURCES
    src/barrier.cpp
    src/channel_core.cpp
    src/channel_metrics.cpp
    src/condition_variable.cpp
    src/event.cpp
    src/feed.cpp
    src/mutex.cpp
    src/name.cpp
    src/once.cpp
    src/ordered_channel.cpp
    src/pool_channel.cpp
    src/reader_set.cpp
    src/rw_lock.cpp
    src/semaphore.cpp
    src/wait_group.cpp
    src/wait_queue.cpp)
