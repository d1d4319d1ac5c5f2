weft_test(core
  SOURCES cgroup_test.cpp clock_test.cpp elastic_pool_test.cpp flight_recorder_test.cpp
    protocol_test.cpp settings_test.cpp text_test.cpp
  LINK weft::core)
target_compile_definitions(weft-test-core PRIVATE
  WEFT_CONFIGURATION_PAGE="${PROJECT_SOURCE_DIR}/docs/configuration.md")
