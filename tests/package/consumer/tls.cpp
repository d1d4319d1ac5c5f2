#include <weft/tls/certificates.hpp>

int main() {
  return weft::tls::Authorities::from_pem("").error() == weft::tls::TlsErrc::bad_certificate_pem
             ? 0
             : 1;
}
