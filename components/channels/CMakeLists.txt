weft_component(channels VERSION 0.1.0
  SOURCES
    src/channel_core.cpp
    src/channel_metrics.cpp
    src/event.cpp
    src/mutex.cpp
    src/name.cpp
    src/wait_group.cpp
    src/wait_queue.cpp)
