if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  set(platform_sources src/platform/timer_slack_linux.cpp)
else()
  set(platform_sources src/platform/timer_slack_portable.cpp)
endif()

weft_component(timers VERSION 0.2.0 NEEDS_CORE 0.2.0
  SOURCES
    src/callback_timer.cpp
    src/due_time.cpp
    src/plugin.cpp
    src/queue_pool.cpp
    src/sleep.cpp
    src/ticker.cpp
    src/timer.cpp
    src/timer_queue.cpp
    src/timer_thread.cpp
    src/wheel.cpp
    ${platform_sources})
