# The peer of `weft-http-server --cert --key`, for compare_https.py. It is slow to compile, so it is built
# only when asked for; scripts/lint keeps it compiling.
weft_return_unless_built(weft-http-server)
if(NOT CMAKE_BUILD_TYPE STREQUAL "Release")
  return()
endif()

find_package(Boost 1.74 REQUIRED)
find_package(OpenSSL 3.0 REQUIRED)
weft_executable(weft-peer-asio-https SOURCES asio_server.cpp
  LINK Boost::headers OpenSSL::SSL Threads::Threads)
set_target_properties(weft-peer-asio-https PROPERTIES EXCLUDE_FROM_ALL ON)
