#include "certificates.hpp"

#include <openssl/pem.h>
#include <openssl/x509v3.h>
#include <atomic>
#include <stdexcept>

namespace weft::testing {
namespace {

template <class T>
std::shared_ptr<T> held(T* made, auto release) {
  if (!made) throw std::runtime_error("OpenSSL could not make a test's certificate");
  return {made, release};
}

std::shared_ptr<BIO> memory(const std::string& text = "") {
  auto bio = held(BIO_new(BIO_s_mem()), BIO_free);
  BIO_puts(bio.get(), text.c_str());
  return bio;
}

std::string text_of(const std::shared_ptr<BIO>& bio) {
  char* text = nullptr;
  const long size = BIO_get_mem_data(bio.get(), &text);
  return {text, static_cast<std::size_t>(size)};
}

std::shared_ptr<EVP_PKEY> parse_key(const std::string& pem) {
  return held(PEM_read_bio_PrivateKey(memory(pem).get(), nullptr, nullptr, nullptr), EVP_PKEY_free);
}

void extend(X509* certificate, int kind, const std::string& value) {
  const auto extension =
      held(X509V3_EXT_conf_nid(nullptr, nullptr, kind, value.c_str()), X509_EXTENSION_free);
  X509_add_ext(certificate, extension.get(), -1);
}

}  // namespace

Certificate issue(const Wanted& wanted) {
  constexpr long day = 86400;
  static std::atomic<long> serial = 0;
  const auto key = held(EVP_PKEY_Q_keygen(nullptr, nullptr, "EC", "P-256"), EVP_PKEY_free);
  const auto made = held(X509_new(), X509_free);
  X509_set_version(made.get(), X509_VERSION_3);
  ASN1_INTEGER_set(X509_get_serialNumber(made.get()), ++serial);
  X509_gmtime_adj(X509_getm_notBefore(made.get()), wanted.first_day * day);
  X509_gmtime_adj(X509_getm_notAfter(made.get()), wanted.last_day * day + wanted.extra_seconds);
  X509_NAME_add_entry_by_txt(X509_get_subject_name(made.get()), "CN", MBSTRING_ASC,
                             reinterpret_cast<const unsigned char*>(wanted.name.c_str()), -1, -1,
                             0);
  X509_set_pubkey(made.get(), key.get());
  if (wanted.alternative_names.empty()) {
    extend(made.get(), NID_basic_constraints, "critical,CA:TRUE");
  } else {
    extend(made.get(), NID_subject_alt_name, wanted.alternative_names);
  }
  const Certificate* issuer = wanted.issuer;
  const auto signer =
      issuer ? held(PEM_read_bio_X509(memory(issuer->chain).get(), nullptr, nullptr, nullptr),
                    X509_free)
             : made;
  X509_set_issuer_name(made.get(), X509_get_subject_name(signer.get()));
  X509_sign(made.get(), (issuer ? parse_key(issuer->key) : key).get(), EVP_sha256());

  const auto chain_text = memory();
  const auto key_text = memory();
  PEM_write_bio_X509(chain_text.get(), made.get());
  PEM_write_bio_PrivateKey(key_text.get(), key.get(), nullptr, nullptr, 0, nullptr, nullptr);
  return {text_of(chain_text) + (issuer && !issuer->is_self_signed ? issuer->chain : ""),
          text_of(key_text), issuer == nullptr};
}

const Certificate& root() {
  static const Certificate made = issue({.name = "test root", .alternative_names = ""});
  return made;
}

const Certificate& for_localhost() {
  static const Certificate made = issue({.issuer = &root()});
  return made;
}

std::string encrypted(const std::string& key) {
  const auto text = memory();
  std::string password = "password";
  PEM_write_bio_PrivateKey(text.get(), parse_key(key).get(), EVP_aes_128_cbc(), nullptr, 0, nullptr,
                           password.data());
  return text_of(text);
}

}  // namespace weft::testing
