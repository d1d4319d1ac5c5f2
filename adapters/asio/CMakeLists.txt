weft_adapter(asio PACKAGE Boost 1.74 LIBRARY Boost::headers
  VERSION 0.1.0 NEEDS_CORE 0.2.0
  SOURCES src/errors.cpp src/progress.cpp
  USES channels reactor
  DEBIAN libboost-dev)
