weft_adapter(curl PACKAGE CURL 7.87 LIBRARY CURL::libcurl
  VERSION 0.1.0 NEEDS_CORE 0.2.0
  SOURCES
    src/client.cpp
    src/errors.cpp
    src/exchange.cpp
    src/multi.cpp
    src/name_cache.cpp
  USES scheduler timers channels reactor
  PC_REQUIRES "libcurl >= 7.87"
  DEBIAN "libcurl4-openssl-dev | libcurl-dev")
