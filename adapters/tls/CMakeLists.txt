weft_adapter(tls PACKAGE OpenSSL 3.0 LIBRARY OpenSSL::SSL
  VERSION 0.1.0 NEEDS_CORE 0.2.0
  SOURCES
    src/certificates.cpp
    src/client.cpp
    src/context.cpp
    src/engine.cpp
    src/errors.cpp
    src/server.cpp
    src/session.cpp
    src/stream.cpp
    src/ticket_cache.cpp
  USES scheduler reactor
  PC_REQUIRES "openssl >= 3.0"
  DEBIAN libssl-dev)
