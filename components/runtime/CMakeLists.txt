weft_component(runtime VERSION 0.1.0 NEEDS_CORE 0.1.0 EXPORT_AS weft
  SOURCES
    src/run.cpp
    src/watchdog.cpp
  USES scheduler timers channels reactor)
