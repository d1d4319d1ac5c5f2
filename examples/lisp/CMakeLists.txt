weft_return_unless_built(weft::weft weft::gc weft::inspector)
find_package(PkgConfig REQUIRED)
pkg_check_modules(NGHTTP2 REQUIRED IMPORTED_TARGET GLOBAL libnghttp2)

add_library(weft_lisp STATIC
  builtins.cpp
  channels.cpp
  http2_session.cpp
  interpreter.cpp
  machine.cpp
  reader.cpp
  server.cpp
  tasks.cpp
  value.cpp
  weak_tables.cpp)
weft_target_defaults(weft_lisp)
target_include_directories(weft_lisp PUBLIC .)
target_link_libraries(weft_lisp PUBLIC weft::weft weft::gc PkgConfig::NGHTTP2)
set_target_properties(weft_lisp PROPERTIES UNITY_BUILD_BATCH_SIZE 0)

weft_executable(weft-lisp SOURCES main.cpp LINK weft_lisp weft::inspector)
