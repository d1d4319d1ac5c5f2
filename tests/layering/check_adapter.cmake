# An adapter uses only weft's public API, and no other adapter. Its own `detail` is named in full,
# as `tls::detail`, since a bare one could mean weft's.

file(GLOB_RECURSE files ${FOLDER}/*.hpp ${FOLDER}/*.cpp)
if(NOT files)
  message(FATAL_ERROR "${FOLDER} has no sources")
endif()
list(REMOVE_ITEM ADAPTERS ${ADAPTER})
list(JOIN ADAPTERS "|" others)

foreach(file IN LISTS files)
  file(READ ${file} text)
  string(REGEX REPLACE "//[^\n]*" "" text "${text}")
  string(REGEX REPLACE "[^a-z_:](weft::)?${ADAPTER}::detail|<weft/${ADAPTER}/detail/" "" text "${text}")
  string(REPLACE "\nnamespace detail {" "" text "${text}")
  if(text MATCHES "[^\n]*[^a-zA-Z_]detail[^a-zA-Z_][^\n]*")
    message(SEND_ERROR "${ADAPTER} uses a detail that is not its own, in ${file}: ${CMAKE_MATCH_0}")
  endif()
  if(text MATCHES "# *include *([<\"][^\n]*\\.\\./|[<\"]weft/(${others})[/.])[^\n]*")
    message(SEND_ERROR "${ADAPTER} includes what is not for it, in ${file}: ${CMAKE_MATCH_0}")
  endif()
endforeach()
