#pragma once

// TLS 1.2 and 1.3 over any weft stream, on OpenSSL 3.

#include <weft/tls/certificates.hpp>
#include <weft/tls/client.hpp>
#include <weft/tls/errors.hpp>
#include <weft/tls/server.hpp>
#include <weft/tls/stream.hpp>
#include <weft/tls/transport.hpp>
#include <weft/tls/version.hpp>
