weft_component(runtime VERSION 0.2.0 NEEDS_CORE 0.2.0 EXPORT_AS weft
  SOURCES
    src/accept_loop.cpp
    src/run.cpp
    src/watchdog.cpp
  USES scheduler timers channels reactor)
